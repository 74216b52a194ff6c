"""A batch into a folder that already holds results."""

import csv

import pytest


def summary(folder):
    with open(folder / "summary.csv", encoding="utf-8", newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


@pytest.mark.parametrize("again", [("-r", 3), ("-r", 2, "--resume")], ids=["plain", "resume"])
def test_refused_results_keep_their_rows(hsu, scene, tmp_path, again):
    a, b, c, new = (scene.write(tmp_path / f"{name}.img") for name in ("a", "b", "c", "new"))
    out = tmp_path / "out"
    assert hsu("--headless", a, b, c, "-o", out, "-r", 3)[0] == 0
    before = summary(out)
    status, said = hsu("--headless", a, b, new, "-o", out, *again)
    after = summary(out)
    assert status == 1
    assert "a: refused" in said
    assert "--overwrite" in said
    assert "failed" not in said
    assert [row["status"] for row in after.values()] == ["kept", "kept", "done", "done"]
    assert after["c"] == before["c"]
    for column in ("input", "rank", "relative_error", "warnings", "assessment", "reasons"):
        assert after["a"][column] == before["a"][column]
    assert "--overwrite" in after["a"]["message"]
