#pragma once

#include "air/front_end.h"
#include "radio_profile.h"
#include <deque>
#include <map>
#include <unistd.h>
#include <utility>

namespace gr::osa {

//! Puts samples on the air at whatever frequency is in force when their time comes.
class virtual_antenna {
public:
    virtual_antenna(air& medium, const radio_profile& radio) : d_air(medium), d_radio(radio) {}

    void set_gain(double gain_db) { d_gain = amplitude_of(gain_db); }

    //! Starts or ends a carrier that lasts between bursts, as a HackRF's does.
    void hold_carrier(bool on) {
        if (!std::exchange(d_holding, on) && !on)
            return;
        const double hz = d_tunes.rbegin()->second.lo_hz;
        const uint64_t owner = std::hash<std::string>()(d_radio.serial) + getpid();
        d_air.hold_carrier(owner, hz, on ? d_gain * d_air.band().number("carrier") : 0);
        d_air.record(on ? "carrier_on" : "carrier_off",
                     d_air.now(),
                     d_radio.signed_fields() + ",\"hz\":" + whole(hz));
    }

    //! Overtakes samples that were queued for after `time`, as it would in a radio. Baseband is
    //! moved to `hz`, by way of a local oscillator at `lo_hz`.
    void tune(int64_t time, double hz, double lo_hz) {
        // A tune cannot pass one that waits for its time.
        time = std::max(time, d_tunes.rbegin()->first);
        forget();
        for (const auto& queued : d_queued)
            render(queued, time, -1);
        d_tunes[time] = {hz + d_radio.offset_hz, lo_hz + d_radio.offset_hz};
        for (const auto& queued : d_queued)
            render(queued, time, 1);
        d_air.record("tune",
                     time,
                     d_radio.signed_fields() + ",\"hz\":" + whole(d_tunes[time].hz) +
                         ",\"lo_hz\":" + whole(d_tunes[time].lo_hz) +
                         ",\"samples\":" + std::to_string(d_air.samples(d_radio.retune_s)));
        if (d_holding)
            hold_carrier(true);
    }

    //! `samples` are at the air's rate, and lie about `centroid_hz` from the tuning. The host
    //! handed them over at the time `written`.
    void emit(int64_t time, int64_t written, std::vector<gr_complex> samples, double centroid_hz) {
        d_radio.convert(samples.data(), samples.size());
        const auto lit = [](gr_complex sample) { return sample != gr_complex(); };
        samples.erase(std::find_if(samples.rbegin(), samples.rend(), lit).base(), samples.end());
        if (samples.empty())
            return;
        const auto first = std::find_if(samples.begin(), samples.end(), lit);
        time += first - samples.begin();
        samples.erase(samples.begin(), first);
        d_air.record("burst",
                     time,
                     d_radio.signed_fields() + ",\"samples\":" + std::to_string(samples.size()) +
                         ",\"offset_hz\":" + whole(centroid_hz) +
                         ",\"written\":" + std::to_string(written));
        forget();
        d_queued.push_back({time, centroid_hz, d_gain, std::move(samples)});
        render(d_queued.back(), time, 1);
    }

private:
    struct tuning {
        double hz, lo_hz;
    };
    struct stretch {
        int64_t time;
        double centroid_hz;
        float gain;
        std::vector<gr_complex> samples;
        int64_t end() const { return time + samples.size(); }
    };

    static std::string whole(double hz) { return std::to_string(std::llround(hz)); }

    void forget() {
        while (!d_queued.empty() && d_queued.front().end() < d_air.now())
            d_queued.pop_front();
        const int64_t needed = d_queued.empty() ? d_air.now() : d_queued.front().time;
        while (d_tunes.size() > 1 &&
               std::next(d_tunes.begin())->first < std::min(needed, d_air.now()))
            d_tunes.erase(d_tunes.begin());
    }

    //! Nothing that a receiver could use leaves while the synthesiser settles.
    void render(const stretch& queued, int64_t from, float sign) {
        for (auto tune = d_tunes.begin(); tune != d_tunes.end(); ++tune) {
            const auto next = std::next(tune);
            const int64_t settled = tune->first + d_air.samples(d_radio.retune_s);
            const int64_t first = std::max({from, queued.time, settled});
            const int64_t end =
                next == d_tunes.end() ? queued.end() : std::min(queued.end(), next->first);
            if (first < end)
                radiate(queued, first, end, tune->second, sign * queued.gain);
        }
    }

    //! The burst, its image across the local oscillator, and that oscillator's leak.
    void radiate(const stretch& queued, int64_t first, int64_t end, tuning tuned, float gain) {
        const auto from = queued.samples.begin() + (first - queued.time);
        std::vector<gr_complex> samples(from, from + (end - first));
        const double centroid_hz = tuned.hz + queued.centroid_hz;
        d_air.radiate(samples, first, tuned.hz, centroid_hz, gain);

        const float image = d_air.band().number("image");
        if (const double hz = 2 * tuned.lo_hz - centroid_hz; image > 0 && d_air.holds(hz)) {
            volk_32fc_conjugate_32fc(samples.data(), samples.data(), samples.size());
            d_air.radiate(samples, first, 2 * tuned.lo_hz - tuned.hz, hz, gain * image);
        }
        const float leak = d_air.band().number("carrier");
        if (d_radio.usrp && leak > 0 && d_air.holds(tuned.lo_hz)) {
            samples.assign(samples.size(), leak);
            d_air.radiate(samples, first, tuned.lo_hz, tuned.lo_hz, gain);
        }
    }

    air& d_air;
    const radio_profile& d_radio;
    std::map<int64_t, tuning> d_tunes{{0, {0, 0}}};
    float d_gain = 1;
    bool d_holding = false;
    std::deque<stretch> d_queued;
};

} // namespace gr::osa
