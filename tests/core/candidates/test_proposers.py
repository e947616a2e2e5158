from gdr_core import Answer, Verdict
from gdr_core.candidates.base import Candidate, Nature, Proposer
from gdr_core.learner.evidence import model
from support import start, table_of


class CopyOfConfirmedUnit(Proposer):
    """Needs the whole row, and the answers about another column."""

    nature = Nature.EXTENSION

    def reads(self, cell, ruling):
        return cell.column == 1

    def propose(self, context):
        for cell, ruling in context.answers.items():
            if context.view.name == "size" and cell.column == 1:
                old = context.table.rows[cell.row][context.column]
                yield Candidate(old, f"{old} {ruling.value}", 0.9, cell.row)


def test_a_proposer_sees_rows_and_answers_and_can_speak_of_one_cell(tmp_path, monkeypatch):
    monkeypatch.setattr(model, "proposers_for", lambda *_: [CopyOfConfirmedUnit()])
    session = start(tmp_path, table_of("size,unit\n5,kg\n5,lb\n5,kg"), "unit ~ /kg|lb/")
    assert session.groups() == []
    session.record([Answer(row=2, column="unit", verdict=Verdict.RETAIN, value="lb")])
    assert [(group.value, group.size) for group in session.groups()] == [("5 lb", 1)]
    assert [(question.row, question.suggested) for question in session.next_questions()[0].questions] == [(2, "5 lb")]
