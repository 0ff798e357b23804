#include "slot_clock.h"
#include <algorithm>
#include <cmath>

namespace gr::osa {
namespace {
constexpr double settling_seconds = 0.25;
// Two crystals drift apart by some 20 us a second, which short mini-slots cannot spare for long.
constexpr double period_slots = 500, shortest_period_seconds = 0.5, longest_period_seconds = 5;
} // namespace

slot_clock::slot_clock(int slot_samples, double sample_rate, int packet_samples)
    : d_slot_samples(slot_samples), d_packet_samples(packet_samples), d_sample_rate(sample_rate) {}

double slot_clock::host_offset() const {
    return std::min(d_offset, d_previous_offset);
}

void slot_clock::resume_from(int64_t sample) {
    if (sample <= d_slot_start)
        return;
    const int64_t skipped = (sample - d_slot_start + d_slot_samples - 1) / d_slot_samples;
    d_slot += skipped;
    d_slot_start += skipped * d_slot_samples;
}

void slot_clock::align_with(int64_t packet_start) {
    const int64_t into_packet = (d_slot_start - packet_start) % d_packet_samples;
    d_slot_start += (d_packet_samples - into_packet) % d_packet_samples;
}

bool slot_clock::stamp(uint64_t item, uint64_t seconds, double fraction) {
    const int64_t sample = std::llround(((long double)seconds + fraction) * d_sample_rate);
    const int64_t jump = sample - (int64_t(item) + d_shift);
    if (d_stamped && std::abs(jump) <= 1)
        return false;
    d_shift += jump;
    if (d_stamped && jump > 0) {
        resume_from(sample);
        align_with(sample);
        return true;
    }
    // The first timestamp, or a clock set back: mini-slots begin at multiples of their length.
    d_slot += item > 0;
    d_slot_start = (sample + d_slot_samples - 1) / d_slot_samples * d_slot_samples;
    align_with(sample);
    d_offset = d_previous_offset = never;
    d_stamped = true;
    return true;
}

bool slot_clock::lose_samples(uint64_t item, uint64_t newest_item, double now) {
    if (item == 0)
        return false;
    int64_t lost = d_slot_samples;
    if (host_offset() != never) {
        const int64_t on_air = (now - host_offset()) * d_sample_rate;
        lost = std::max<int64_t>(1, on_air - (int64_t(newest_item) + d_shift));
    }
    d_shift += lost;
    resume_from(item + d_shift);
    d_trusted_from = now + settling_seconds;
    return true;
}

void slot_clock::observe_arrival(uint64_t newest_item, double now) {
    if (d_trusted_from == never)
        d_trusted_from = now + settling_seconds;
    if (now >= d_period_end) {
        d_previous_offset = d_offset;
        d_offset = never;
        d_period_end = now + std::clamp(period_slots * d_slot_samples / d_sample_rate,
                                        shortest_period_seconds,
                                        longest_period_seconds);
    }
    d_offset = std::min(d_offset, now - (int64_t(newest_item) + d_shift) / d_sample_rate);
}

} // namespace gr::osa
