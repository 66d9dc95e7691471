"""The live window. It needs the `view` extra."""

import os
import sys
from collections.abc import Callable

import numpy as np
import pyqtgraph as pg
from numpy.lib.stride_tricks import sliding_window_view

from stethos._types import FULL_SCALE
from stethos.display import spectrogram
from stethos.display.live import KEPT_S, Live
from stethos.errors import InputError
from stethos.storage.recording import RAW

REFRESH_MS = 60
COLOURS = ("#c9d1d9", "#ff7b72", "#58a6ff")


class Window:
    def __init__(self, live: Live) -> None:
        if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"} & os.environ.keys():
            raise InputError("--view needs a display, and there is none here: leave it out")  # Qt would abort
        self.live, self.app = live, pg.mkQApp("Stethos")
        self.widget = pg.GraphicsLayoutWidget(title=f"Stethos: {live.pipeline.name}", size=(1000, 720))
        self.widget.setBackground("#0d1117")
        self.headline = self.widget.addLabel("", row=0, col=0, size="14pt", color=COLOURS[0])
        self.plots, self.curves = [], {}
        for row, name in enumerate((RAW, *live.pipeline.outputs, "Hz"), 1):
            plot = self.widget.addPlot(row=row, col=0)
            plot.setLabel("left", name)
            plot.getAxis("left").setWidth(64)
            plot.getAxis("left").enableAutoSIPrefix(False)
            plot.setMouseEnabled(False, False)
            plot.hideButtons()
            if name != "Hz":
                self.curves[name] = plot.plot(pen=COLOURS[(row - 1) % len(COLOURS)])
                plot.setDownsampling(auto=True, mode="peak")
            self.plots.append(plot)
        self.image = pg.ImageItem(colorMap="magma")
        self.plots[-1].addItem(self.image)
        self.plots[-1].setLabel("bottom", "seconds")
        self.plots[-1].setYRange(0, spectrogram.top_hz(live.pipeline.rate), padding=0)
        self.widget.addLabel(live.key_help(), row=len(self.plots) + 1, col=0, color=COLOURS[0])
        self.widget.keyPressEvent = lambda event: live.press(event.text())
        self.widget.show()

    def refresh(self) -> None:
        rate, status = self.live.pipeline.rate, self.live.status()
        self.headline.setText(f"{status.clock()}  {status.words()}".replace("  ", " &nbsp;·&nbsp; "))
        right = max(status.seconds, KEPT_S)
        for plot in self.plots:
            plot.setXRange(right - KEPT_S, right, padding=0)
        for plot, (name, curve) in zip(self.plots, self.curves.items(), strict=False):
            end, x = self.live.recent(name)
            curve.setData(np.arange(end - len(x), end) / rate, x / FULL_SCALE)
            # In steps of two, so that the axis does not breathe with every beat.
            top = 2 ** np.ceil(np.log2(np.abs(x / FULL_SCALE).max(initial=2**-10)))
            plot.setYRange(-top, top)
        (end, x), size = self.live.recent(RAW), spectrogram.window_size(rate)
        if len(x) > 2 * size:
            hop = size // 4
            frames = sliding_window_view(x.astype(float), size)[(len(x) - end) % hop :: hop]
            db = spectrogram.in_db(spectrogram.powers(frames, rate))
            self.image.setImage(db, levels=(db.max() - spectrogram.RANGE_DB, db.max()))
            self.image.setRect((end - len(x) + size / 2) / rate, 0, len(db) * hop / rate, spectrogram.top_hz(rate))

    def run(self, running: Callable[[], bool]) -> None:
        """Until the window is closed or `running` turns false."""
        timer = pg.QtCore.QTimer()
        timer.timeout.connect(lambda: self.refresh() if running() else self.app.quit())
        timer.start(REFRESH_MS)
        self.app.exec()
        timer.stop()
        self.widget.close()
