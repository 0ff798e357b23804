#pragma once

#include "air/multipath.h"
#include "air/scene.h"
#include <SoapySDR/Types.hpp>
#include <atomic>
#include <string>

namespace gr::osa {

double number(const SoapySDR::Kwargs& args, const std::string& key, double fallback);

/*!
 * The air that virtual radios share, in the directory that OSA_AIR names. Python lays it out: the
 * band, the primary users' busy periods, and a timetable of fading. Time is samples since the
 * band's epoch.
 */
class air {
public:
    air();
    ~air();
    air(const air&) = delete;
    air& operator=(const air&) = delete;

    double rate() const { return d_rate; }
    int64_t slot_samples() const { return d_slot_samples; }
    //! Whether a frequency is inside the band that the air carries.
    bool holds(double hz) const { return std::abs(hz - d_center) <= d_rate / 2; }
    int64_t now() const;
    int64_t samples(double seconds) const { return std::llround(seconds * d_rate); }
    long long nanoseconds(int64_t time) const { return std::llround(time * 1e9L / d_rate); }
    int64_t at(long long nanoseconds) const { return std::llround(nanoseconds * 1e-9L * d_rate); }
    void sleep_until(int64_t time) const;

    //! Adds samples whose carrier is `carrier_hz`. They fade as the channel at `centroid_hz` does.
    //! A negative `gain` takes back what was added.
    void radiate(std::vector<gr_complex> samples,
                 int64_t time,
                 double carrier_hz,
                 double centroid_hz,
                 float gain);
    //! Sets the unmodulated carrier that radio `owner` radiates from now; none if `amplitude` is 0.
    void hold_carrier(uint64_t owner, double hz, float amplitude);
    //! Adds what a receiver tuned to `carrier_hz` hears, but for its own noise.
    void listen(gr_complex* out, int count, int64_t time, double carrier_hz);
    //! Appends a line to the record. `fields` are JSON members.
    void record(const char* event, int64_t time, const std::string& fields) const;

    const scene& band() const { return d_scene; }

private:
    struct period {
        int64_t user, start, end;
    };
    struct carrier {
        uint64_t owner;
        double hz;
        float amplitude;
        int64_t since, until;
    };
    static constexpr int max_carriers = 32;
    struct entry {
        // Read only by processes of release 0.1.0 that share this air.
        int32_t onset;
        gr_complex gain;
    };
    static constexpr int block_samples = 4096;
    struct block {
        // One more than the number of the stretch of time held, so that a new file holds none.
        std::atomic<int64_t> holds;
        gr_complex samples[block_samples];
    };

    void release();
    void* share(const char* name, size_t bytes) const;
    void add_everything(gr_complex* out, int count, int64_t time);
    void add_primaries(gr_complex* out, int count, int64_t time);
    void add_carriers(gr_complex* out, int count, int64_t time);
    const entry& timetable(int64_t time, int channel) const;
    double offset_hz(int channel) const { return (channel - (d_channels - 1) / 2.0) * d_spacing; }
    void mix(gr_complex* samples, int count, int64_t time, double hz) const;

    const std::string d_directory;
    scene d_scene;
    const double d_rate, d_center, d_spacing, d_epoch;
    const int d_channels;
    const int64_t d_slot_samples;
    // The ring holds two mini-slots of the future, and a receiver's backlog.
    const size_t d_blocks;
    const multipath d_paths;
    const mapped_file<entry> d_timetable;
    // Sorted by user, then by time. They repeat with the timetable.
    const mapped_file<period> d_periods;
    // For each user, where in d_periods the last search ended.
    std::vector<size_t> d_cursors;
    std::vector<gr_complex> d_heard, d_tone;
    int d_ring_file = -1, d_record_file = -1;
    block* d_ring = nullptr;
    carrier* d_carriers = nullptr;
};

} // namespace gr::osa
