"""Next-item prediction, by the evaluation of the SuBSeq paper."""

from dataclasses import dataclass
from pathlib import Path

from measuring import Setup, Targets, shell, timed

FOLDS = 14


@dataclass
class Task:
    name: str
    window: int
    hidden: int
    kept: int | None  # of each training sequence, from its end
    wanted: dict[str, float]


TASKS = [Task("bms.txt", 5, 1, 10, {"blend": 33, "subseq": 30}),
         Task("sign.txt", 7, 3, None, {"blend": 23, "subseq": 20.5})]


def write_lines(path: Path, sequences: list[list[str]]) -> Path:
    path.write_text("".join(" ".join(sequence) + "\n" for sequence in sequences))
    return path


def evaluate(task: Task, sequences: list[list[str]], method: str, scratch: Path) -> float:
    """The share of right answers, in percent."""
    right = asked = 0
    for fold in range(FOLDS):
        start, end = (len(sequences) * edge // FOLDS for edge in (fold, fold + 1))
        training = [sequence[-(task.kept or len(sequence)):] for sequence in sequences[:start] + sequences[end:]]
        tests = [sequence for sequence in sequences[start:end] if len(sequence) > task.hidden]
        queries = write_lines(scratch / "queries", [test[:-task.hidden][-task.window:] for test in tests])
        command = f"bwz-index predict --method {method} {write_lines(scratch / 'training', training)}"
        timed(command, queries, scratch / "answers")
        answers = (scratch / "answers").read_text().splitlines()
        right += sum(answer in test[-task.hidden:] for answer, test in zip(answers, tests, strict=True))
        asked += len(tests)
    return 100 * right / asked


def query_rate(method: str, scratch: Path) -> float:
    """Of the last fold's queries, asked so often that the training's time does not matter."""
    queries = (scratch / "queries").read_text()
    repeats = 5000 // queries.count("\n") + 1
    (scratch / "many").write_text(queries * repeats)
    elapsed = timed(f"bwz-index predict --method {method} {scratch}/training", scratch / "many")
    return repeats * queries.count("\n") / elapsed


def prediction(setup: Setup) -> None:
    if not setup.samples:
        print("\nPart 'prediction' is not measured: it needs --samples.")
        return
    targets = Targets(f"Prediction, {FOLDS} folds")
    for task in TASKS:
        path = setup.samples / "sequences" / task.name
        sequences = [line.split() for line in path.read_text().splitlines()]
        for method, wanted in task.wanted.items():
            targets.add(f"{task.name}, `{method}`, % right", evaluate(task, sequences, method, setup.scratch), "≥",
                        wanted)
            targets.add(f"{task.name}, `{method}`, queries a second", query_rate(method, setup.scratch), "≥", 5000)
        targets.add(f"{task.name}, bytes of the index for each item", float(shell(f"index_figures items <{path}")), "≤",
                    4)
    targets.print()
