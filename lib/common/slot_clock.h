#pragma once

#include <chrono>
#include <cstdint>
#include <limits>

namespace gr::osa {

//! Seconds on the clock behind Python's time.monotonic().
inline double host_now() {
    const auto now = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(now).count();
}

//! Ties a stream's items to the radio's sample count, to mini-slots and to the host's clock.
class slot_clock {
public:
    //! After each gap, mini-slots are put off until they begin with one of the radio's packets of
    //! `packet_samples`. What is measured up to a packet's end then waits for no later sample.
    slot_clock(int slot_samples, double sample_rate, int packet_samples = 1);

    //! Each returns whether the stream has a gap at `item`.
    bool stamp(uint64_t item, uint64_t seconds, double fraction);
    bool lose_samples(uint64_t item, uint64_t newest_item, double now);

    void observe_arrival(uint64_t newest_item, double now);
    void next_slot() { ++d_slot, d_slot_start += d_slot_samples; }

    uint64_t slot() const { return d_slot; }
    int64_t slot_item() const { return d_slot_start - d_shift; }
    //! The radio's sample count at the start of the mini-slot, if it gives timestamps.
    int64_t radio_sample() const { return d_slot_start; }
    bool stamped() const { return d_stamped; }
    double host_time() const { return host_offset() + d_slot_start / d_sample_rate; }
    //! Without timestamps, a backlog looks like fresh samples until it has drained.
    bool trusted(double now) const { return d_stamped || now >= d_trusted_from; }

private:
    static constexpr double never = std::numeric_limits<double>::infinity();

    double host_offset() const;
    void resume_from(int64_t sample);
    void align_with(int64_t packet_start);

    int64_t d_slot_samples, d_packet_samples;
    double d_sample_rate;
    uint64_t d_slot = 0;
    int64_t d_slot_start = 0;
    int64_t d_shift = 0; // The radio's sample count less the item count.
    bool d_stamped = false;
    double d_trusted_from = never;
    // The least delay seen in this period and the last: forgetting follows the clocks' drift.
    double d_offset = never, d_previous_offset = never, d_period_end = 0;
};

} // namespace gr::osa
