#include "band_meter.h"
#include "common/slot_clock.h"
#include <algorithm>
#include <deque>
#include <gnuradio/io_signature.h>

namespace gr::osa {
namespace {

class channel_power_impl : public channel_power {
public:
    //! The first of `parts` is the sensing window.
    channel_power_impl(const std::vector<slot_part>& parts,
                       const std::vector<bin_range>& gaps,
                       int slot_samples,
                       double sample_rate,
                       bool live)
        : block("channel_power",
                io_signature::make(1, 1, sizeof(gr_complex)),
                io_signature::makev(1,
                                    2,
                                    {int(sizeof(float) * parts[0].channels.size()),
                                     int(sizeof(float) * gaps.size())})),
          d_parts(parts), d_gaps(gaps), d_live(live), d_fresh_clock(slot_samples, sample_rate),
          d_clock(d_fresh_clock), d_listened((parts.size() - 1) * parts[0].channels.size()) {
        // A mini-slot that is sensed to its end holds no packet, so is no simulated link.
        const bool all_sensed =
            parts[0].frame_starts.back() + int(parts[0].window.size()) == slot_samples;
        int longest = 0;
        for (const auto& part : parts)
            longest =
                std::max(longest, d_meters.emplace_back(part.window, live || all_sensed).size());
        // The rate sizes the upstream buffer, which must hold a few frames.
        set_relative_rate(1, std::max(2 * longest, 32768));
        // So many vectors of any length fill whole pages. Fewer would draw a warning.
        for (int port : {0, 1})
            set_min_output_buffer(port, 1024);
        set_tag_propagation_policy(TPP_DONT);
    }

    void prepare(bool live, int64_t first_slot) override {
        d_live = live;
        d_first_slot = first_slot;
    }

    bool start() override {
        d_clock = d_fresh_clock;
        d_tags_read = 0;
        restart_slot();
        return true;
    }

    void forecast(int, gr_vector_int& required) override {
        const bool skipping = frame_item() > int64_t(nitems_read(0));
        required[0] = skipping ? 1 : d_meters[d_part].size();
    }

    int general_work(int capacity,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        const int64_t first = nitems_read(0), newest = first + available[0];
        const double now = d_live ? host_now() : 0;
        const int64_t end = follow_tags(first, newest, now);
        if (d_live && end == newest)
            d_clock.observe_arrival(newest, now);

        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        int produced = 0;
        while (produced < capacity && frame_item() + d_meters[d_part].size() <= end) {
            d_meters[d_part].add_frame(in + (frame_item() - first));
            if (++d_frame < d_parts[d_part].frame_starts.size())
                continue;
            if (d_part > 0)
                keep_listened();
            else if (!d_live || d_clock.trusted(now))
                emit(outputs, produced++);
            next_part();
            // The verdict on the sensing window must not wait while the rest is listened to.
            if (produced && d_parts.size() > 1)
                break;
        }
        // A frame cut by a timing tag is given up: the tag is read next, and may move the slot.
        while (end < newest && !produced && frame_item() < end) {
            d_clock.next_slot();
            restart_slot();
        }
        consume_each(std::min(frame_item(), end) - first);
        return produced;
    }

private:
    int64_t frame_item() const {
        return d_clock.slot_item() + d_parts[d_part].frame_starts[d_frame];
    }

    void begin_part(size_t part) {
        d_part = part;
        d_frame = 0;
        d_meters[part].clear();
    }

    void next_part() {
        if (d_part + 1 < d_parts.size())
            return begin_part(d_part + 1);
        d_has_listened = d_part > 0;
        d_clock.next_slot();
        begin_part(0);
    }

    //! After a gap in the samples: nothing measured so far is used.
    void restart_slot() {
        begin_part(0);
        d_has_listened = false;
        d_announce = true;
    }

    void keep_listened() {
        const auto& channels = d_parts[d_part].channels;
        d_meters[d_part].read(channels, &d_listened[(d_part - 1) * channels.size()]);
    }

    //! Applies the timing tags on `first`, and returns the item of the next ones.
    int64_t follow_tags(int64_t first, int64_t newest, double now) {
        get_tags_in_range(d_tags, 0, std::max(first, d_tags_read), newest);
        int64_t next = newest;
        pmt::pmt_t time;
        bool restarted = false;
        for (const auto& tag : d_tags) {
            const bool is_time = tag.key == d_rx_time && pmt::is_tuple(tag.value);
            // gr-soapy marks an overflow with rx_rate alone when the radio has no clock.
            if (!is_time && !(d_live && tag.key == d_rx_rate))
                continue;
            if (int64_t(tag.offset) > first)
                next = std::min<int64_t>(next, tag.offset);
            else if (is_time)
                time = tag.value;
            else
                restarted = true;
        }
        d_tags_read = first + 1;
        const uint64_t slot = d_clock.slot();
        const bool sensed = d_part > 0;
        const bool gap = time ? d_clock.stamp(first,
                                              pmt::to_uint64(pmt::tuple_ref(time, 0)),
                                              pmt::to_double(pmt::tuple_ref(time, 1)))
                              : restarted && d_clock.lose_samples(first, newest, now);
        // A mini-slot that has been reported is not reported again.
        if (gap && sensed && d_clock.slot() == slot)
            d_clock.next_slot();
        if (gap)
            restart_slot();
        return next;
    }

    void emit(gr_vector_void_star& outputs, int index) {
        for (size_t port = 0; port < outputs.size(); ++port) {
            const auto& ranges = port == 0 ? d_parts[0].channels : d_gaps;
            d_meters[0].read(ranges, static_cast<float*>(outputs[port]) + index * ranges.size());
        }
        if (d_has_listened)
            add_item_tag(0,
                         nitems_written(0) + index,
                         d_listened_key,
                         pmt::init_f32vector(d_listened.size(), d_listened));
        if (d_announce || d_live)
            add_item_tag(0, nitems_written(0) + index, pmt::mp("osa_slot"), describe_slot());
        d_announce = false;
    }

    pmt::pmt_t describe_slot() const {
        auto slot = pmt::dict_add(
            pmt::make_dict(), pmt::mp("slot"), pmt::from_long(d_first_slot + d_clock.slot()));
        if (!d_live)
            return slot;
        slot = pmt::dict_add(slot, pmt::mp("item"), pmt::from_long(d_clock.slot_item()));
        slot = pmt::dict_add(slot, pmt::mp("host_time"), pmt::from_double(d_clock.host_time()));
        if (d_clock.stamped())
            slot = pmt::dict_add(
                slot, pmt::mp("radio_sample"), pmt::from_long(d_clock.radio_sample()));
        return slot;
    }

    const std::vector<slot_part> d_parts;
    const std::vector<bin_range> d_gaps;
    bool d_live;
    int64_t d_first_slot = 0;
    const slot_clock d_fresh_clock;
    const pmt::pmt_t d_rx_time = pmt::mp("rx_time"), d_rx_rate = pmt::mp("rx_rate");
    slot_clock d_clock;
    const pmt::pmt_t d_listened_key = pmt::mp("osa_listened");
    std::deque<band_meter> d_meters;
    // The channels' powers in each later part of the mini-slot before.
    std::vector<float> d_listened;
    std::vector<tag_t> d_tags;
    int64_t d_tags_read = 0;
    size_t d_part = 0, d_frame = 0;
    bool d_announce = true, d_has_listened = false;
};

void check_bins(const std::vector<bin_range>& ranges, int size) {
    const auto outside = [size](const bin_range& range) {
        return range.first < -size || range.count < 0 || range.count > size;
    };
    if (ranges.empty() || std::any_of(ranges.begin(), ranges.end(), outside))
        throw std::invalid_argument("channel_power: bins must lie in the spectrum");
}

} // namespace

channel_power::sptr channel_power::make_listening(const std::vector<slot_part>& parts,
                                                  const std::vector<bin_range>& gaps,
                                                  int slot_samples,
                                                  double sample_rate,
                                                  bool live) {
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
    check_bins(gaps, parts.at(0).window.size());
    return gnuradio::make_block_sptr<channel_power_impl>(
        parts, gaps, slot_samples, sample_rate, live);
}

channel_power::sptr channel_power::make(const std::vector<float>& window,
                                        const std::vector<int>& frame_starts,
                                        const std::vector<bin_range>& channels,
                                        const std::vector<bin_range>& gaps,
                                        int slot_samples,
                                        double sample_rate,
                                        bool live) {
    return make_listening(
        {{window, frame_starts, channels}}, gaps, slot_samples, sample_rate, live);
}

} // namespace gr::osa
