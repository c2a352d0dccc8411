"""The commands, from a cohort to the bedside."""

import json


def test_the_commands_from_cohort_to_bedside(monitor):
    monitor.run("simulate --cohort cohort --people 9 --duration 25")
    monitor.run(
        "select channels cohort --method bands --search exhaustive --size 7 --jobs 1 --out "
        "chosen.json"
    )
    trained = monitor.run(
        "train cohort/manifest.csv --method bands --selection chosen.json --folds 3 --jobs 2 "
        "--out mine.onnx --html page.html"
    )
    page = (monitor.folder / "page.html").read_text()
    assert "Confusion matrix" in page
    assert all(f"sim00{n}" in page and f"sim00{n}" in "".join(trained.lines) for n in range(1, 10))
    assert b"sim001" not in (monitor.folder / "mine.onnx").read_bytes()
    scores = json.loads(monitor.run("evaluate cohort --model mine.onnx --jobs 1 --json").lines[0])
    assert (scores["n_people"], scores["evidence"], len(scores["labels"])) == (9, "simulated", 3)
    assert "flatter" in scores["warnings"][0]
    people = scores["people"]
    assert [each["label"] for each in people] == [*scores["labels"]] * 3
    assert [
        [
            sum((each["label"], each["answer"]) == (true, said) for each in people)
            for said in scores["labels"]
        ]
        for true in scores["labels"]
    ] == scores["confusion_matrix"]
    for name in ("torch", "sklearn", "onnx", "joblib", "scipy"):
        (monitor.folder / f"{name}.py").write_text(f"raise ModuleNotFoundError(name='{name}')")
    summary = (
        monitor.start(
            "--board synthetic --speed max --duration 25 --model mine.onnx --model starter"
        )
        .finish()
        .messages[-1]
    )
    assert [(each["model"], bool(each["label"])) for each in summary["classification"]] == [
        ("mine", True),
        ("starter", True),
    ]
    assert "[train]" in monitor.refuses("train cohort --out other.onnx")
    assert "mine flags" in "".join(monitor.run("study cohort --model mine.onnx --jobs 1").lines)
    (monitor.folder / "mine.onnx").unlink()
    assert monitor.replay(monitor.runs[0])[-1]["classification"] == summary["classification"]
    monitor.run("note synthetic --nihss 3")
    monitor.run("history synthetic --manifest visits.csv")
