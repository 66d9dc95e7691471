"""One self-contained HTML file for a recording or a `process` folder."""

from collections.abc import Mapping, Sequence
from html import escape
from importlib.metadata import version
from importlib.resources import files as resources
from pathlib import Path
from string import Template

from stethos import files
from stethos._types import Progress
from stethos.core.pulse import in_words
from stethos.display.report import figure, subjects
from stethos.display.report.players import player
from stethos.display.report.subjects import Subject
from stethos.errors import InputError
from stethos.models.file import shipped
from stethos.storage.recording import MANIFEST, REPORT, REPORT_OPENING, own_files
from stethos.storage.results import StoredResult, results_in
from stethos.verification.verdict import summary

LOSSLESS_S = 120  # beyond this the players hold MP3
DETAIL_S = 10  # a long recording gets a second plot of its start
MOST_ROWS = 500


def _table(name: str, rows: Sequence[Mapping[str, object]]) -> str:
    if not rows:
        return f"<p>No {escape(name)}.</p>"
    cells = [[f"<th>{escape(key)}</th>" for key in rows[0]]]
    cells += [[f"<td>{escape(str(value))}</td>" for value in row.values()] for row in rows[:MOST_ROWS]]
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in cells)
    shown = f", the first {MOST_ROWS} shown" if len(rows) > MOST_ROWS else ""
    return f"<details><summary>{escape(name)} ({len(rows)}{shown})</summary><table>{body}</table></details>"


def _verdict(subject: Subject) -> str:
    if not (verdict := subject.verdict):
        return '<div class="verdict"><p><b>Not verified</b></p></div>'
    word = "Passed" if verdict.passed else "Failed"
    lines = "".join(f"<p>{escape(line)}</p>" for line in summary(verdict))
    return f'<div class="verdict {word.lower()}"><p><b>{word}</b></p>{lines}</div>'


def _facts(subject: Subject) -> str:
    settings, facts = subject.settings, {}
    if subject.heart_rate:
        facts["Heart rate"] = in_words(subject.heart_rate)
    if frames := subject.findings.get("frames"):
        facts["Noise"] = f"{sum(bool(f['noisy']) for f in frames)} of {len(frames)} three-second frames are noisy"
    if subject.gaps:
        facts["Gaps"] = f"{len(subject.gaps)}, with {sum(gap['length'] for gap in subject.gaps)} samples lost"
    shown = {p.name: p.show for p in settings.pipeline.parameters}
    facts |= subject.facts | {"Parameters": ", ".join(f"{k}={shown[k](v)}" for k, v in settings.parameters.items())}
    if model := settings._model:
        whose = "shipped" if model == shipped(model.pipeline) else "not the one that this version ships"
        facts["Model"] = f"{model.sha256[:12]} ({whose})"
    return "<dl>" + "".join(f"<dt>{escape(key)}</dt><dd>{escape(text)}</dd>" for key, text in facts.items()) + "</dl>"


def _players(subject: Subject, compress: bool) -> str:
    made = {name: player(chunks, subject.rate, compress) for name, chunks in subject.tracks.items()}
    items = (
        f"<div><b>{escape(name)}</b> <span>played at {p.gain_db:+.0f} dB</span>"
        f'<audio controls preload="metadata" aria-label="{escape(name)}" src="{p.uri}"></audio></div>'
        for name, p in made.items()
    )
    return f'<div class="players">{"".join(items)}</div>'


def _plot(subject: Subject, length: int) -> str:
    picture = f'<img alt="Waveforms and spectrograms" src="{figure.draw(subject, length)}">'
    return f'<div class="plot" data-seconds="{length / subject.rate}">{picture}<i></i></div>'


def _section(subject: Subject, share_of_page: float) -> str:
    seconds, settings = subject.length / subject.rate, subject.settings
    about = f"{settings.pipeline.name}, {settings.preset} preset, {seconds:.1f} s at {subject.rate} Hz"
    parts = [f"<h1>{escape(subject.title)} <small>{about}</small></h1>", _verdict(subject), _facts(subject)]
    parts += [_players(subject, seconds > LOSSLESS_S * share_of_page), _plot(subject, subject.length)]
    if seconds > 4 * DETAIL_S:
        parts += [f"<h2>The first {DETAIL_S} s</h2>", _plot(subject, DETAIL_S * subject.rate)]
    parts += [_table(name, rows) for name, rows in subject.findings.items()]
    if subject.gaps:
        parts.append(_table("gaps", [{key: gap[key] for key in ("start", "length", "cause")} for gap in subject.gaps]))
    return "<section>\n" + "\n".join(parts) + "\n</section>"


def report(
    folder: files.PathLike,
    out: files.PathLike | None = None,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Path:
    """Write the report of a recording or a `process` folder, by default into it. Returns its path."""
    folder = Path(folder)
    target = folder / REPORT if out is None else Path(out)
    results = results_in(folder)
    is_recording = (folder / MANIFEST).is_file() and folder / MANIFEST not in results
    sources = [folder] if is_recording else results
    if not sources:
        raise InputError(
            f"{folder} is neither a recording nor a folder of results: give what `stream` or `process` wrote"
        )
    if not overwrite and (out is not None or not files.starts_with(target, REPORT_OPENING)):
        files.refuse_existing([target])  # a folder's own report is merely brought up to date
    stored = [StoredResult(path) for path in results if target.exists() and not is_recording]
    shown = [*own_files(folder), *(path for result in stored for path in (*result.own_files, result.source))]
    if not files.starts_with(target, REPORT_OPENING) and any(files.same_file(target, path) for path in shown):
        raise InputError(f"{target} is part of what the report is made from: choose another file with -o")
    gather, sections = subjects.of_recording if is_recording else subjects.of_result, []
    for i, source in enumerate(sources):

        def step(share: float, done: int = i) -> None:
            if progress:
                progress((done + share) / len(sources))

        try:
            with gather(source, step) as subject:
                subject.listen_for_beats()
                sections.append(_section(subject, 1 / len(sources)))
        except (KeyError, TypeError):
            raise InputError(f"{source} is damaged: restore it from a copy") from None
    template = Template((resources("stethos.display.report") / "template.html").read_text("utf-8"))
    page = template.substitute(
        title=escape(folder.resolve().name),
        sections="\n".join(sections),
        version=version("stethos"),
        left=figure.LEFT,
        right=figure.RIGHT,
    )
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        files.write_text(target, page)
    except OSError as error:
        raise files.cannot_write(target, error) from None
    return target
