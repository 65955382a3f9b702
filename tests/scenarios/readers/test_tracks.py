"""Tracks of real people: which column is which, and how their times become rounds."""

import numpy as np
import pandas as pd
import pytest

from pipage.protocol.errors import InputError
from pipage.scenarios.readers.cells.options import ReadOptions
from pipage.scenarios.readers.tracks import read_tracks

WALKS = [(0, 1, 1.5, 2.0), (1, 1, 2.0, 2.5), (1, 2, 9.0, 7.0), (2, 1, 2.5, 3.0), (2, 2, 9.5, 7.5)]
ROUNDS = [[[1.5, 2]], [[2, 2.5], [9, 7]], [[2.5, 3], [9.5, 7.5]]]


@pytest.fixture
def read(tmp_path):
    def read(text, **columns):
        (tmp_path / "walks.txt").write_text(text)
        return read_tracks(tmp_path / "walks.txt", ReadOptions(columns))

    return read


def written(header, row):
    return header + "\n" + "".join(row.format(t=t, id=id_, x=x, y=y) + "\n" for t, id_, x, y in WALKS)


def by_round(tracks):
    return [part.tolist() for part in np.split(tracks.positions, tracks.present.cumsum()[:-1])]


@pytest.mark.parametrize(
    ("header", "row", "said"),
    [
        ("", "78{t}.0\t{id}.0\t{x}\t{y}", "taken for time, id, x, y"),
        ("", "  1.{t}0e+02  {id}.0e+00  {x}  0.0e+00  {y}  1.3  0.0e+00  -0.2", "a round is 10 frames"),
        ("", "2024-03-14T09:00:0{t},p{id},{x},{y}", "a round is 1 second,"),
        ("time,id,x,y", "0.{t},{id},{x},{y}", "a round is 0.1 seconds"),
        ("Pedestrian ID;Frame;pos_y;pos_x", "{id};{t};{y};{x}", "id = 'Pedestrian ID'"),
        ("id,timestamp,track_id,X (m),Y (m)", "{t}{id},2024-03-14T09:00:0{t}Z,{id},{x},{y}", "'track_id'"),
        ("time,frame_id,badge_id,x,y,z", "09:00,{t},{id},{x},{y},1.7", "time = 'frame_id'"),
        ("time_s,name,x,y", "1710406800.{t},n{id},{x},{y}", "a round is 0.1 seconds"),
    ],
)
def test_usual_layouts_give_the_same_rounds_and_say_what_was_guessed(read, header, row, said):
    tracks = read(written(header, row))
    assert by_round(tracks) == ROUNDS and said in " ".join(tracks.notes)


def test_named_columns_overrule_the_guesses(read):
    assert by_round(read(written("", "{y} 5 {id} {x} {t}"), time="5", id="3", x="4", y="1")) == ROUNDS
    assert by_round(read(written("a,who,x,y", "{t},{id},{x},{y}"), time="a", id="who")) == ROUNDS


def test_data_in_memory_is_read_in_any_order_and_without_its_repeats():
    frame = pd.DataFrame([*WALKS[::-1], WALKS[0]], columns=["time", "person", "x", "y"])
    dated = frame.assign(time=pd.to_datetime(frame["time"], unit="s"))
    for source in (frame, dated, np.array(WALKS), pd.DataFrame(WALKS)):
        assert by_round(read_tracks(source, ReadOptions())) == ROUNDS


def test_people_sampled_at_other_instants_are_interpolated(read):
    tracks = read("t,id,x,y\n0,a,0,1\n2,a,2,1\n4,a,4,1\n10,a,10,1\n1.5,b,0,5\n3.5,b,4,5\n")
    assert by_round(tracks) == [[[0, 1]], [[2, 1], [1, 5]], [[4, 1], [4, 5]], [[6, 1]], [[8, 1]], [[10, 1]]]
    assert "interpolated" in " ".join(tracks.notes)


def test_a_person_is_absent_in_a_long_gap_and_empty_rounds_are_skipped(read):
    tracks = read("t,id,x,y\n0,a,1,1\n1,a,2,2\n100,a,8,8\n101,a,9,9\n")
    assert by_round(tracks) == [[[1, 1]], [[2, 2]], [[8, 8]], [[9, 9]]]
    assert "skips 98 rounds with nobody present. People are absent in 1 gap" in " ".join(tracks.notes)


def test_degrees_become_metres_even_across_the_antimeridian(read):
    tracks = read("time,id,lat,lon\n0,a,60,179.9995\n1,a,60.001,-179.9995\n")
    assert np.diff(tracks.positions, axis=0)[0] == pytest.approx([55.6, 111.2], abs=0.05)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (written("", "{t},{id},{x},{y},20,40"), "walks.txt: can't tell which column is which"),
        (written("", "{t},{id},{x},{y},20,40,1,1"), "can't tell which column is which"),
        (written("", "{id},{t},{x},{y}"), "smoother with the id first"),
        (written("time,x,y", "{t},{x},{y}"), "no column for the person's id"),
        (written("time,cam_id,tag2_id,x,y", "{t},1,{id},{x},{y}"), "no single column for the person's id"),
        (written("id,x,y", "{id},{x},{y}"), "no column for the time"),
        (written("time,id,x,y", "{t},{t}{id},{x},{y}"), "no id has more than one row"),
        (written("time,id,x,y", "{t},7,{x},{y}"), "line 4, column 'time': '1' is also the time of line 3"),
        (written("time,id,x,y", "soon,{id},{x},{y}"), "line 2, column 'time'.*--track-columns time=NAME.$"),
        (written("time,id,x,y", "{t},{id},{x},far"), "line 2, column 'y': 'far' is not a number"),
    ],
)
def test_what_cannot_be_understood_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_coordinate_that_never_changes_draws_a_warning(read):
    notes = read(written("time,id,x,y,z", "{t},{id},{x},0,{y}")).notes
    assert any(note.startswith("Warning") and "y never changes" in note for note in notes)


def test_the_zara_recording_is_read_as_it_is(real_data):
    file = real_data / "ucy_zara01_obsmat.txt"
    tracks, rows = read_tracks(file, ReadOptions()), np.loadtxt(file)
    assert len(tracks.present) == 866 and "5,024 positions of 148 tracks" in tracks.notes[0]
    assert (tracks.positions == rows[np.lexsort(rows[:, [2, 4, 0]].T)][:, [2, 4]]).all()
