#include "slot_meter.h"
#include <algorithm>
#include <gnuradio/block_detail.h>
#include <utility>

namespace gr::osa {
namespace {

void check_parts(const std::vector<slot_part>& parts, int slot_samples) {
    int earliest = 0;
    for (const auto& [window, starts, channels] : parts) {
        const int size = window.size();
        if (size < 2 || starts.empty() || starts.front() < earliest ||
            !std::is_sorted(starts.begin(), starts.end()) || starts.back() + size > slot_samples)
            throw std::invalid_argument(
                "channel_power: frames must lie, in order, in the mini-slot");
        if (channels.size() != parts[0].channels.size())
            throw std::invalid_argument("channel_power: every part needs every channel");
        check_bins(channels, size);
        earliest = starts.back() + size;
    }
}

} // namespace

void check_bins(const std::vector<bin_range>& ranges, int size) {
    const auto outside = [size](const bin_range& range) {
        return range.first < -size || range.count < 0 || range.count > size;
    };
    if (ranges.empty() || std::any_of(ranges.begin(), ranges.end(), outside))
        throw std::invalid_argument("channel_power: bins must lie in the spectrum");
}

slot_meter::slot_meter(const std::vector<slot_part>& parts,
                       const std::vector<bin_range>& gaps,
                       int slot_samples,
                       double sample_rate,
                       bool live,
                       int packet_samples)
    : d_parts(parts), d_gaps(gaps), d_live(live),
      d_fresh_clock(slot_samples, sample_rate, packet_samples), d_clock(d_fresh_clock) {
    check_parts(parts, slot_samples);
    check_bins(gaps, parts.at(0).window.size());
    d_listened.resize((parts.size() - 1) * parts[0].channels.size());
    d_sensed.channels.resize(parts[0].channels.size());
    d_sensed.gaps.resize(gaps.size());
    // A mini-slot that is sensed to its end holds no packet, so is no simulated link.
    const bool all_sensed =
        parts[0].frame_starts.back() + int(parts[0].window.size()) == slot_samples;
    for (const auto& part : parts)
        d_meters.emplace_back(part.window, live || all_sensed);
}

void slot_meter::restart() {
    d_clock = d_fresh_clock;
    d_tags_read = d_sensed.item = 0;
    restart_slot();
}

int slot_meter::longest_frame() const {
    int longest = 0;
    for (const auto& meter : d_meters)
        longest = std::max(longest, meter.size());
    return longest;
}

int slot_meter::needed(int64_t first) const {
    return frame_item() > first ? 1 : d_meters[d_part].size();
}

int64_t slot_meter::admit(gr::block& owner, int available) {
    d_first = owner.nitems_read(0);
    d_newest = d_first + available;
    d_now = d_live ? host_now() : 0;
    owner.detail()->get_tags_in_range(
        d_tags, 0, std::max(d_first, d_tags_read), d_newest, owner.unique_id());
    d_end = follow_tags();
    if (d_live && d_end == d_newest)
        d_clock.observe_arrival(d_newest, d_now);
    return d_end;
}

bool slot_meter::measure(const gr_complex* in) {
    while (frame_item() + d_meters[d_part].size() <= d_end) {
        d_meters[d_part].add_frame(in + (frame_item() - d_first));
        if (++d_frame < d_parts[d_part].frame_starts.size())
            continue;
        const auto& channels = d_parts[d_part].channels;
        const bool sensed = d_part == 0 && (!d_live || d_clock.trusted(d_now));
        if (sensed)
            keep_sensed();
        else if (d_part > 0)
            d_meters[d_part].read(channels, &d_listened[(d_part - 1) * channels.size()]);
        next_part();
        if (sensed)
            return true;
    }
    return false;
}

int slot_meter::consume(bool stalled) {
    // A frame cut by a timing tag is given up: the tag is read next, and may move the slot.
    while (stalled && d_end < d_newest && frame_item() < d_end) {
        d_clock.next_slot();
        restart_slot();
    }
    return std::min(frame_item(), d_end) - d_first;
}

pmt::pmt_t slot_meter::describe() const {
    static const pmt::pmt_t slot = pmt::mp("slot"), item = pmt::mp("item"),
                            host_time = pmt::mp("host_time"), sample = pmt::mp("radio_sample");
    auto tag = pmt::dict_add(pmt::make_dict(), slot, pmt::from_long(d_sensed.slot));
    if (!d_live)
        return tag;
    tag = pmt::dict_add(tag, item, pmt::from_long(d_sensed.item));
    tag = pmt::dict_add(tag, host_time, pmt::from_double(d_sensed.host_time));
    if (d_sensed.radio_sample)
        tag = pmt::dict_add(tag, sample, pmt::from_long(*d_sensed.radio_sample));
    return tag;
}

int64_t slot_meter::frame_item() const {
    return d_clock.slot_item() + d_parts[d_part].frame_starts[d_frame];
}

void slot_meter::begin_part(size_t part) {
    d_part = part;
    d_frame = 0;
    d_meters[part].clear();
}

void slot_meter::next_part() {
    if (d_part + 1 < d_parts.size())
        return begin_part(d_part + 1);
    d_has_listened = d_part > 0;
    d_clock.next_slot();
    begin_part(0);
}

//! After a gap in the samples: nothing measured so far is used.
void slot_meter::restart_slot() {
    begin_part(0);
    d_has_listened = false;
    d_follows_gap = true;
}

void slot_meter::keep_sensed() {
    d_meters[0].read(d_parts[0].channels, d_sensed.channels.data());
    d_meters[0].read(d_gaps, d_sensed.gaps.data());
    d_sensed.slot = d_first_slot + d_clock.slot();
    d_sensed.item = d_clock.slot_item();
    d_sensed.host_time = d_clock.host_time();
    d_sensed.radio_sample.reset();
    if (d_clock.stamped())
        d_sensed.radio_sample = d_clock.radio_sample();
    d_sensed.follows_gap = std::exchange(d_follows_gap, false);
    d_sensed.listened.clear();
    if (d_has_listened)
        d_sensed.listened = d_listened;
}

//! Applies the timing tags on the first item, and returns the item of the next ones.
int64_t slot_meter::follow_tags() {
    static const pmt::pmt_t rx_time = pmt::mp("rx_time"), rx_rate = pmt::mp("rx_rate");
    int64_t next = d_newest;
    pmt::pmt_t time;
    bool restarted = false;
    for (const auto& tag : d_tags) {
        const bool is_time = tag.key == rx_time && pmt::is_tuple(tag.value);
        // gr-soapy marks an overflow with rx_rate alone when the radio has no clock.
        if (!is_time && !(d_live && tag.key == rx_rate))
            continue;
        if (int64_t(tag.offset) > d_first)
            next = std::min<int64_t>(next, tag.offset);
        else if (is_time)
            time = tag.value;
        else
            restarted = true;
    }
    d_tags_read = d_first + 1;
    const uint64_t slot = d_clock.slot();
    const bool sensed = d_part > 0;
    const bool gap = time ? d_clock.stamp(d_first,
                                          pmt::to_uint64(pmt::tuple_ref(time, 0)),
                                          pmt::to_double(pmt::tuple_ref(time, 1)))
                          : restarted && d_clock.lose_samples(d_first, d_newest, d_now);
    // A mini-slot that has been reported is not reported again.
    if (gap && sensed && d_clock.slot() == slot)
        d_clock.next_slot();
    if (gap)
        restart_slot();
    return next;
}

} // namespace gr::osa
