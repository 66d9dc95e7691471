"""The sound card, through sounddevice, which is imported only here."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from stethos import files
from stethos.audio.reading import ReadOptions
from stethos.core.table import Pipeline, Settings, as_settings
from stethos.errors import InputError
from stethos.playback import TONES
from stethos.playback.player import Player
from stethos.streaming.recorder import record, request_for
from stethos.streaming.sources import choose

BLOCK_S, LATENCY_S = 0.01, 0.03
CLOSING_S = 2


def _sounddevice() -> Any:
    try:
        import sounddevice
    except (ImportError, OSError) as error:
        remedy = "install it (on Debian or Ubuntu: sudo apt install libportaudio2)"
        raise InputError(
            f"listening needs PortAudio, which cannot be loaded ({str(error).splitlines()[0]}): {remedy}"
        ) from None
    return sounddevice


def _card(sounddevice: Any, name: str | None) -> dict[str, Any]:
    cards = [card for card in sounddevice.query_devices() if card["max_output_channels"]]
    if not cards:
        raise InputError("there is no sound card to listen on: plug in headphones, or record without --listen")
    if name is None:
        return dict(next((card for card in cards if card["index"] == sounddevice.default.device[1]), cards[0]))
    exact = [card for card in cards if name.casefold() in (card["name"].casefold(), str(card["index"]))]
    if not (found := exact or [card for card in cards if name.casefold() in card["name"].casefold()]):
        raise InputError(
            f"there is no speaker {name!r}: give --speaker part of one of {[card['name'] for card in cards]}"
        )
    return dict(found[0])


@contextmanager
def playing(pipeline: Pipeline, track: str | None, tone: str, speaker: str | None) -> Iterator[Player]:
    """Opens the card at once, so that a missing one is known before anything is recorded."""
    sounddevice = _sounddevice()
    card = _card(sounddevice, speaker)
    rate, channels = int(card["default_samplerate"]), min(card["max_output_channels"], 2)
    player = Player(pipeline, track, tone, rate)

    def fill(block: Any, frames: int, *_: object) -> None:
        block[:] = player.sound(frames)[:, None]

    try:
        stream = sounddevice.OutputStream(
            rate, round(BLOCK_S * rate), card["index"], channels, "float32", LATENCY_S, callback=fill
        )
        stream.start()
    except sounddevice.PortAudioError as error:
        raise InputError(
            f"{card['name']} cannot play ({error}): close what is using it, or choose another --speaker"
        ) from None
    try:
        yield player
    finally:
        closing = threading.Thread(target=stream.close, daemon=True)  # a stalled card must not hold us
        closing.start()
        closing.join(CLOSING_S)


def listen(
    settings: Settings | str = "pcg-denoise",
    *,
    port: str | None = None,
    output: str | None = None,
    tone: str = TONES[0],
    speaker: str | None = None,
    seconds: float | None = None,
    input: files.PathLike | None = None,
    options: ReadOptions | None = None,
    gain_db: int | None = None,
    stop: threading.Event | None = None,
) -> None:
    """Play a device's `output` (the first, or "raw") for `seconds` or until `stop` is set. Nothing is stored."""
    chosen = as_settings(settings)
    with playing(chosen.pipeline, output, tone, speaker) as player:
        record(choose(port, input, options, False, gain_db), request_for(chosen, seconds, False), None, player, stop)
