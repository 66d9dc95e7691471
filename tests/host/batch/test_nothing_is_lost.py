"""A result stays with its input, and what people wrote stays with its result."""

import csv
import json
import multiprocessing
import os
import random
import shutil
import signal
from contextlib import suppress
from pathlib import Path

import pytest
import soundfile

import stethos
from stethos.batch import job, workers
from tests.support import change_sample, chest


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def record(name, seed):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(name, chest(0.6, 5000, seed=seed), 5000)


def process(paths="data", pipeline="crackles", **how):
    return stethos.process_files(paths, pipeline, "out", **how)


def names(outcomes):
    return [outcome.error or outcome.summary.stem for outcome in outcomes]


def lines(path="out/summary.csv"):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def rows():
    header, *rest = lines()
    return [dict(zip(header, line, strict=False)) for line in rest]


def save(table):
    with open("out/summary.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(table)


def type_into(index, column, text):
    table = lines()
    table[0] += [column] * (column not in table[0])
    table[index + 1] += [""] * (len(table[0]) - len(table[index + 1]))
    table[index + 1][table[0].index(column)] = text
    save(table)


@pytest.fixture
def two_patients():
    record("data/p2/aortic.wav", 2)
    record("data/p3/aortic.wav", 3)
    assert names(process()) == ["aortic", "aortic-2"]
    type_into(0, "mine", "of p2")
    type_into(1, "mine", "of p3")


@pytest.mark.parametrize("how", [{"resume": True}, {"overwrite": True}, {"resume": True, "overwrite": True}])
@pytest.mark.parametrize("hidden_copy", [True, False])
def test_a_new_input_takes_a_new_name(two_patients, how, hidden_copy):
    if not hidden_copy:
        Path("out/.stethos-summary").unlink()
    record("data/p1/aortic.wav", 1)
    record("data/p1/aortic-2.wav", 4)
    assert names(process(**how)) == ["aortic-2-2", "aortic-3", "aortic", "aortic-2"]
    assert [(Path(row["path"]).parent.name, row["mine"]) for row in rows()[:2]] == [("p2", "of p2"), ("p3", "of p3")]
    assert not list(Path("out").glob("*kept*"))


def test_one_input_alone_keeps_its_name_in_every_pipeline(two_patients):
    assert names(process("data/p3", overwrite=True)) == ["aortic-2"]
    assert names(process("data/p3", "heart-lung")) == ["aortic-2.heart-lung"]
    assert names(process("data", "heart-lung", resume=True)) == ["aortic.heart-lung", "aortic-2.heart-lung"]


def test_inputs_that_change_places_are_followed(two_patients, cli):
    os.rename("data", "moved")
    os.rename("moved/p3", "moved/p1")
    record("moved/p3/aortic.wav", 9)
    outcomes = process("moved", resume=True)
    assert [(o.summary.stem, bool(o.written)) for o in outcomes] == [
        ("aortic-2", False),
        ("aortic", False),
        ("aortic-3", True),
    ]
    assert [(row["input"].split(os.sep)[1], row["mine"]) for row in rows()] == [
        ("p2", "of p2"),
        ("p1", "of p3"),
        ("p3", ""),
    ]
    assert cli("verify", "out")[0] == 0


def test_results_verify_when_moved_with_their_inputs(two_patients, cli):
    Path("elsewhere").mkdir()
    for folder in ("data", "out"):
        shutil.move(folder, "elsewhere")
    assert cli("verify", "elsewhere/out")[0] == 0


def test_odd_rows_and_columns_come_through_as_they_were(two_patients):
    header, first, second = lines()
    odd = [["patient 7 withdrew"], [], ["patient 8", *[""] * 20, "far out"], first, ["", "two\nlines"]]
    save([[*header, "mine"], [*first, "again"], *odd, [*second, ""]])
    record("data/b.wav", 5)
    process(resume=True)
    assert lines()[:8] == [[*header, "mine"], [*first, "again"], *odd, [*second, ""]]


def test_a_cell_of_ours_that_was_typed_into_stays_until_its_value_changes(two_patients):
    type_into(0, "notes", "child was crying")
    type_into(0, "findings", "about 99")
    process(overwrite=True)
    assert (rows()[0]["notes"], rows()[0]["findings"]) == ("child was crying", "about 99")
    process(pipeline="lung-denoise", overwrite=True)
    assert rows()[0]["notes"].startswith("child was crying") and rows()[0]["findings"] == ""
    assert "about 99" in lines("out/summary.kept.csv")[1]


def test_the_summary_is_kept_when_a_noted_input_is_recorded_again(two_patients):
    record("data/p2/aortic.wav", 8)
    said = []
    process(overwrite=True, say=said.append)
    assert "summary.kept.csv" in said[-1] and "of p2" in lines("out/summary.kept.csv")[1]


def test_a_summary_saved_in_another_dialect_is_left_alone(two_patients):
    theirs = Path("out/summary.csv").read_bytes().replace(b",", b";")
    Path("out/summary.csv").write_bytes(theirs)
    process(resume=True)
    assert Path("out/summary.csv").read_bytes() == theirs
    assert len(lines("out/stethos-summary.csv")) == 3


def test_an_edited_list_is_kept(two_patients):
    Path("out/aortic.crackles.labels.txt").write_text("0.1\t0.2\tmine\n")
    assert not process(resume=True)[0].written
    process(overwrite=True)
    assert Path("out/aortic.crackles.labels.kept.txt").read_text() == "0.1\t0.2\tmine\n"


DAMAGE = {
    "emptied": lambda path: os.truncate(path, 0),
    "cut": lambda path: os.truncate(path, path.stat().st_size // 2),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "deleted": Path.unlink,
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("pattern", ["aortic-2.json", "aortic-2.breath.wav", "aortic-2.crackles.csv", "model-*.stm"])
def test_resume_mends_any_file_that_is_not_whole(two_patients, cli, pattern, damage):
    (path,) = Path("out").glob(pattern)
    whole = path.read_bytes()
    DAMAGE[damage](path)
    if not (damage == "deleted" and path.suffix in (".csv", ".stm")):  # these only repeat what is known
        assert cli("verify", "out")[0] != 0
    assert names(process(resume=True)) == ["aortic", "aortic-2"]
    assert path.read_bytes() == whole
    assert [(row["mine"], row["error"]) for row in rows()] == [("of p2", ""), ("of p3", "")]


def test_resume_notices_a_changed_sample(two_patients):
    change_sample(Path("out/aortic.breath.wav"), 100)
    assert [bool(outcome.written) for outcome in process(resume=True)] == [True, False]


def test_an_emptied_result_is_named_even_with_no_summary(two_patients, cli):
    Path("out/summary.csv").unlink()
    Path("out/aortic.json").write_bytes(b"")
    for command in ("verify", "report"):
        status, _, err = cli(command, "out")
        assert status == 2 and "aortic.json" in err


@pytest.mark.parametrize("text", ["<html>mine</html>", '<?xml version="1.0"?><testsuites><testsuite name="pytest"/>'])
def test_junit_replaces_only_its_own_report(two_patients, cli, text):
    assert [cli("verify", "out", "--junit", "ours.xml")[0] for _ in range(2)] == [0, 0]
    Path("theirs.xml").write_text(text)
    assert cli("verify", "out", "--junit", "theirs.xml")[0] == 2
    assert Path("theirs.xml").read_text() == text


def interrupt_after(count):
    seen = []

    def each(outcome):
        seen.append(outcome)
        if len(seen) >= count:
            raise KeyboardInterrupt

    return each


def test_an_interrupt_begins_no_new_file_and_leaves_a_true_summary():
    for i in range(8):
        record(f"data/{i}.wav", i)
    with pytest.raises(KeyboardInterrupt):
        process(jobs=2, each=interrupt_after(1))
    made = {path.name for path in Path("out").glob("*.json")}
    assert made == {row["result"] for row in rows()} and len(made) <= 2
    assert not multiprocessing.active_children() and not list(Path("out").glob(".*.wav.part"))


@pytest.mark.skipif(multiprocessing.get_start_method() != "fork", reason="the fault is planted through a fork")
def test_a_dead_worker_costs_one_file(monkeypatch, cli):
    def run(work):
        return os.kill(os.getpid(), signal.SIGKILL) if work.source.stem == "1" else job.run(work)

    monkeypatch.setattr(workers, "run", run)
    for i in range(4):
        record(f"data/{i}.wav", i)
    status, _, err = cli("process", "data", "--pipeline", "crackles", "-o", "out", "--jobs", 2)
    assert (status, err.count("\n")) == (2, 1) and "1.wav: its worker was killed by signal 9" in err
    assert [row["result"] for row in rows()] == ["0.json", "", "2.json", "3.json"]


def test_a_full_disk_is_named_with_its_file(monkeypatch, cli):
    def full(*args):
        raise OSError(28, "No space left on device")

    record("a.wav", 0)
    monkeypatch.setattr(job.WavWriter, "write", full)
    status, _, err = cli("process", "a.wav", "--pipeline", "crackles", "-o", "out")
    assert (status, err.count("\n")) == (2, 1) and "a.wav: cannot write to out: No space left" in err


class Clinic:
    """Does at random what people do to a batch, and remembers what they wrote and about which sound."""

    def __init__(self, seed):
        self.random, self.count = random.Random(seed), 0
        self.cells, self.texts = {}, []
        self.add()

    def fresh(self):
        self.count += 1
        return self.count

    def add(self):
        record(
            f"data/p{self.random.randrange(100)}-{self.fresh()}/{self.random.choice(['a', 'A', 'a-2', 'b'])}.wav",
            self.count,
        )

    def rename_folder(self):
        self.random.choice(sorted(Path("data").iterdir())).rename(f"data/p{self.random.randrange(100)}-{self.fresh()}")

    def rename_file(self):
        path = self.random.choice(sorted(Path("data").glob("*/*")))
        path.rename(path.with_stem(self.random.choice("abc")))

    def write(self):
        done = [(i, row) for i, row in enumerate(rows()) if row.get("result")] if Path("out").exists() else []
        if not done:
            return
        (index, row), text = self.random.choice(done), f"<{self.fresh()}>"
        column = self.random.choice(["mine", "notes", "findings", "error", None])
        if column is None:
            save([*lines(), [text]])
        else:
            type_into(index, column, row.get(column, "") + text)
        self.texts.append(text)
        if column in ("mine", "notes"):
            self.cells[text] = self.sound_of(row)

    def sort(self):
        if Path("out").exists():
            header, *rest = lines()
            save([header, *self.random.sample(rest, len(rest))])

    def run(self):
        how = {name: self.random.random() < 0.6 for name in ("resume", "overwrite")}
        with suppress(KeyboardInterrupt):
            pipeline = self.random.choice(["crackles", "crackles", "lung-denoise"])
            process(pipeline=pipeline, each=interrupt_after(self.random.choice([1, 2, 99, 99])), **how)

    @staticmethod
    def sound_of(row):
        stored = json.loads(Path("out", row["result"]).read_text())
        return stored["input"]["rms_dbfs"], stored["input"]["peak_dbfs"], Path(stored["input"]["path"]).stem.lower()

    def check(self):
        if not Path("out").exists():
            return
        everything = "".join(path.read_text() for path in Path("out").glob("summary*.csv"))
        assert all(text in everything for text in self.texts)
        for text, sound in self.cells.items():
            assert [self.sound_of(row) for row in rows() if text in str(row)] == [sound]
        listed = sorted(row["result"] for row in rows() if row.get("result"))
        assert listed == sorted(path.name for path in Path("out").glob("*.json"))


@pytest.mark.parametrize("seed", range(20))
def test_nothing_that_was_written_is_lost_in_any_order_of_events(seed):
    clinic = Clinic(seed)
    steps = [clinic.add, clinic.rename_folder, clinic.rename_file, clinic.sort, *[clinic.write, clinic.run] * 3]
    for _ in range(30):
        clinic.random.choice(steps)()
        clinic.check()
    assert all(outcome.error is None for outcome in process(resume=True, overwrite=True))
    clinic.check()
