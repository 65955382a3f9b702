"""`--fault-file`: reading one, and playing exactly its faults."""

import pytest

import pipage
from pipage.rundir.csv_files import read_table

CHATTY = {"world": "planted:Door", "algorithm": "planted:Chatty", "topology": "path", "engine": "inline"}
FAULTS = """kind,round,step,sender,receiver,place,late,agent,rounds
drop,2,1,a,b,2,,,
delay,3,1,b,c,1,3,,
duplicate,4,1,c,b,2,1,,
cut,7,,b,a,,,,2
crash,11,,,,,,c,1
"""


def unusual(tmp_path, text, **settings):
    """The run, and its messages that did not simply arrive in their round."""
    (tmp_path / "faults.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    files = {"out": tmp_path / "out", "force": True, "trace": True, "report": False}
    run = pipage.run(**CHATTY | files | settings, fault_file=tmp_path / "faults.csv")
    rows = read_table(tmp_path / "out" / "messages.csv")
    columns = ("round", "sender", "receiver", "body", "fate", "arrival", "arrival_step")
    odd = (row for row in rows if (row["fate"], row["arrival"]) != ("delivered", row["round"]))
    return run, [tuple(map(row.get, columns)) for row in odd]


def test_a_run_has_exactly_the_listed_faults(tmp_path):
    run, odd = unusual(tmp_path, FAULTS)
    assert odd[:3] == [
        (2, "a", "b", "'second'", "loss", None, None),
        (3, "b", "c", "'first'", "delivered", 4, 2),
        (4, "c", "b", "'second'", "duplicate", 4, 2),
    ]
    cuts = [(round_, *ends, "cut") for round_ in (7, 8) for ends in ("ab", "ba") for _ in range(2)]
    assert [(*row[:3], row[4]) for row in odd[3:]] == [*cuts, *[(11, "b", "c", "crash")] * 2]
    lost = [row for row in read_table(tmp_path / "out" / "messages.csv") if row["fate"] == "loss"]
    assert [row["place"] for row in lost] == [2]
    assert run.summary["faults"]["from_file"] == 3 and run.summary["faults"]["silent_rounds"] == 1


def test_a_shared_channel_names_a_message_by_the_same_place(tmp_path):
    _, odd = unusual(tmp_path, FAULTS, channel="csma", bandwidth=1e5)
    assert odd[0] == (2, "a", "b", "'second'", "loss", None, None)


@pytest.mark.parametrize("algorithm", ["dsa", "local-greedy", "pb-spr"])
def test_processes_play_the_file_as_the_inline_engine_does(algorithm):
    problem = {"scenario": "cameras", "agents": 3, "region": 12, "horizon": 30, "algorithm": algorithm}
    problem |= {"method": "none", "topology": "complete"}
    ends = [{"sender": one, "receiver": other} for one in "123" for other in "123" if one != other]
    kinds = ["drop", "drop", "drop", "delay", "duplicate", "drop"]
    faults = [
        link | {"kind": kind, "round": round_, "step": step}
        for link, kind in zip(ends, kinds, strict=True)
        for round_ in range(1, 31)
        for step in (1, 2)
    ]
    inline = pipage.run(**problem, fault_file=faults, engine="inline")
    apart = pipage.run(**problem, fault_file=faults, engine="processes", agents_per_process=2)
    assert inline.digest == apart.digest and inline.summary["faults"] == apart.summary["faults"]
    unused = 360 - inline.summary["faults"]["from_file"]
    assert f"{unused} of 360 were never sent" in " ".join(inline.summary["warnings"])
    plain, empty = (pipage.run(**problem, engine="inline", fault_file=none) for none in (None, []))
    assert plain.digest == empty.digest and inline.dropped > 0
    assert (plain.digest, plain.consensus_error) != (inline.digest, inline.consensus_error)


@pytest.mark.parametrize(
    "text",
    [
        b"\xef\xbb\xbfKind;Round;Sender;Receiver;Seed\r\nDrop;2,0; a ;b;0,0\r\n",
        "My faults\n\nround\tsender\treceiver\tkind\n2\ta\tb\tdrop\n".encode("utf-16"),
        '[{"kind": "drop", "round": 2, "sender": "a", "receiver": "b"}]',
    ],
)
def test_other_spellings_and_the_defaults(tmp_path, text):
    assert unusual(tmp_path, text)[1] == [(2, "a", "b", "'first'", "loss", None, None)]


def test_a_misspelt_column_and_a_fault_after_the_end_are_pointed_out(tmp_path, capsys):
    unusual(tmp_path, "kind,round,agent,ronds\ncrash,99,a,2\n")
    assert all(
        map(capsys.readouterr().err.count, ("'ronds' is not read", "before 1 fault (first at line 2)"))
    )


def test_a_file_with_no_rows_adds_no_fault(tmp_path):
    assert unusual(tmp_path, FAULTS.splitlines()[0])[1] == []


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("lose,2,a,b", "line 2, column 'kind': 'lose' is none of drop, delay"),
        ("drop,0,a,b", "line 2, column 'round': '0' is not a whole number"),
        ("drop,1.5,a,b", "'1.5' is not a whole number"),
        ("drop,,a,b", "column 'round': '' is not a whole number"),
        ("drop,2,a,z", "'z' is no agent of this team, which has a, b, c"),
        ("drop,2,a,c", "'c' has no link to 'a'"),
        ("drop,2,a,b\ndelay,2,a,b", "line 3.* befalls the same message as line 2"),
        ("drop,2,a,b,4", "column 'rounds': '4' means nothing for a drop"),
        ("crash,2,a,b", "line 2: this fault needs a column 'agent'"),
    ],
)
def test_a_bad_row_is_named(tmp_path, rows, message):
    with pytest.raises(pipage.InputError, match=rf"faults\.csv.*{message}"):
        unusual(tmp_path, f"kind,round,sender,receiver,rounds\n{rows}\n")
