"""A packet belongs to one link."""

import pytest
from gnuradio import osa as module
from gnuradio.osa.link.addresses import MAX_LINK_ID, link_id_for
from gnuradio.osa.link.modems import MODEMS
from gnuradio.osa.link.transfer import Download, Upload
from harness import post
from stock_air import bursts, heard, noise_and_offsets, train, two_channels

PLAN = two_channels()
LINKS = (0, 1, 2, MAX_LINK_ID)


@pytest.mark.parametrize("modem", MODEMS)
@pytest.mark.parametrize("own", LINKS)
def test_a_strangers_packet_is_no_outcome_whether_whole_or_damaged(tmp_path, modem, own):
    parts = []
    for link in LINKS:
        whole, damaged = bursts(PLAN, modem, 2, link=link)[0]
        damaged[len(damaged) // 3 :] = 0
        parts += [whole, damaged]
    receiver = module.burst_receiver(PLAN, link_id=own, modem=modem)
    messages = heard(receiver, train(PLAN, parts), tmp_path, noise_and_offsets(PLAN, 20))
    assert [(m["link"], m["good"]) for m in messages["outcome"]] == [(own, True), (own, False)]
    strangers = messages["stranger"]
    assert [m["link"] for m in strangers] == [k for k in LINKS if k != own for _ in range(2)]
    for message in strangers:
        assert (message["stranger"], message["channel"]) == (True, 1)
        assert [message.get(key) for key in ("slot", "good", "payload")] == [None] * 3


def test_a_message_changes_the_receivers_address(tmp_path):
    samples = train(PLAN, [bursts(PLAN, "plain", 1, link=link)[0][0] for link in (5, 9)])
    receiver = module.burst_receiver(PLAN, link_id=5)
    for link in (9, -1, MAX_LINK_ID + 1, None):
        post(receiver, "link", link=link)
    outcomes = heard(receiver, samples, tmp_path, noise_and_offsets(PLAN, 20))["outcome"]
    assert [m["link"] for m in outcomes] == [9]


def test_drawn_addresses_differ_unless_a_simulation_seeds_them():
    assert len({link_id_for() for _ in range(20)}) >= 19
    simulated = [link_id_for(index=index, seed=3) for index in range(5)]
    assert len(set(simulated)) == 5
    assert simulated == [link_id_for(index=index, seed=3) for index in range(5)]
    assert [link_id_for(7, index) for index in range(2)] == [7, 8]


@pytest.mark.parametrize(
    ("key", "value"), [("id", -1), ("id", 2**20), ("id", "a"), ("modem", "ofdm")]
)
def test_a_wrong_setting_is_named(key, value):
    with pytest.raises(module.InputError, match=rf"\[link\]: {key} is"):
        module.load_scenario(overrides={f"link.{key}": value})


def test_a_receiver_that_knows_its_sender_takes_no_other_file(tmp_path):
    uploads = []
    for name in ("theirs", "ours"):
        (tmp_path / name).write_text(name)
        uploads.append(Upload(tmp_path / name, 84))
    download = Download(tmp_path / "out")
    download.only = uploads[1].transfer
    assert [download.take(upload.packet(0)) is None for upload in uploads] == [True, False]
    assert (tmp_path / "out").read_text() == "ours"
