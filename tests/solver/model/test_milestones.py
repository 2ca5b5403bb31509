import pytest

from solver import Project, add_milestones
from solver.errors import InputError
from tests.support.data import expected, psplib
from tests.support.projects import SMALL


def test_equal_the_independent_ones():
    projects, rows = psplib("j30") | psplib("j120"), expected("milestones.csv")
    assert len(rows) == 480
    for row in rows:
        project, index = add_milestones(projects[row["instance"]]), int(row["milestone"]) - 1
        milestone = project.milestones[index]
        assert milestone.deadline == int(row["deadline"])
        assert project.works[index] == int(row["work"])
        assert [j + 1 for j in milestone.activities] == list(map(int, row["activities"].split()))


def test_slack_is_decimal():
    assert 1.1 * 50 > 55
    project = add_milestones(Project([50], [[]], [], [[]]), count=1, slack=0.1)
    assert project.milestones[0].deadline == 55


def test_too_few_activities():
    with pytest.raises(InputError, match="5 milestones need as many"):
        add_milestones(SMALL, count=5)
