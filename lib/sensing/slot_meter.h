#pragma once

#include "band_meter.h"
#include "common/slot_clock.h"
#include <deque>
#include <optional>

namespace gr::osa {

//! A mini-slot whose sensing window has been measured.
struct sensed_slot {
    int64_t slot = 0;
    //! Its first sample: in the stream, on the host's clock, and on the radio's if that has one.
    int64_t item = 0;
    double host_time = 0;
    std::optional<int64_t> radio_sample;
    //! It is the first mini-slot, or the first after lost samples.
    bool follows_gap = true;
    std::vector<float> channels, gaps;
    //! The channels' powers in each later part of the mini-slot before; empty after a gap.
    std::vector<float> listened;
};

/*!
 * Cuts a block's input into mini-slots and measures their parts. In each call of its work function,
 * the block calls `admit`, then `measure` for as long as it wants more, and then `consume`.
 */
class slot_meter {
public:
    //! The first of `parts` is the sensing window. `packet_samples` is as for slot_clock. Throws if
    //! they do not fit the mini-slot.
    slot_meter(const std::vector<slot_part>& parts,
               const std::vector<bin_range>& gaps,
               int slot_samples,
               double sample_rate,
               bool live,
               int packet_samples = 1);

    //! Takes effect at once: replaces `live`, and numbers mini-slots from `first_slot`.
    void prepare(bool live, int64_t first_slot) { d_live = live, d_first_slot = first_slot; }
    bool live() const { return d_live; }
    void restart();
    int longest_frame() const;
    bool listens() const { return d_parts.size() > 1; }
    //! How many samples from item `first` on are needed to go any further.
    int needed(int64_t first) const;

    //! Takes in the timing tags of the block's `available` items. Returns the item up to which
    //! they are unbroken.
    int64_t admit(gr::block& owner, int available);
    //! Measures admitted frames. Returns true as soon as a sensing window is complete.
    bool measure(const gr_complex* in);
    //! How many items are done with. `stalled` says that `measure` ran out of frames.
    int consume(bool stalled);

    const sensed_slot& sensed() const { return d_sensed; }
    //! The value of an `osa_slot` tag for `sensed()`.
    pmt::pmt_t describe() const;

private:
    int64_t frame_item() const;
    void begin_part(size_t part);
    void next_part();
    void restart_slot();
    void keep_sensed();
    int64_t follow_tags();

    const std::vector<slot_part> d_parts;
    const std::vector<bin_range> d_gaps;
    bool d_live;
    int64_t d_first_slot = 0;
    const slot_clock d_fresh_clock;
    slot_clock d_clock;
    std::deque<band_meter> d_meters;
    std::vector<float> d_listened;
    sensed_slot d_sensed;
    std::vector<tag_t> d_tags;
    // The admitted items, the first that follows a timing tag, and when they were admitted.
    int64_t d_first = 0, d_newest = 0, d_end = 0;
    double d_now = 0;
    int64_t d_tags_read = 0;
    size_t d_part = 0, d_frame = 0;
    bool d_follows_gap = true, d_has_listened = false;
};

//! Throws unless there are ranges, and each lies in a spectrum of `size` bins.
void check_bins(const std::vector<bin_range>& ranges, int size);

} // namespace gr::osa
