#pragma once

#include "radio_profile.h"
#include <deque>
#include <map>

namespace gr::osa {

//! Puts samples on the air at whatever frequency is in force when their time comes.
class virtual_antenna {
public:
    virtual_antenna(air& medium, const radio_profile& radio) : d_air(medium), d_radio(radio) {}

    //! Overtakes samples that were queued for after `time`, as it would in a radio.
    void tune(int64_t time, double hz) {
        // A tune cannot pass one that waits for its time.
        time = std::max(time, d_tunes.rbegin()->first);
        forget();
        for (const auto& queued : d_queued)
            render(queued, time, -1);
        d_tunes[time] = hz + d_radio.offset_hz;
        for (const auto& queued : d_queued)
            render(queued, time, 1);
        d_air.record("tune",
                     time,
                     d_radio.signed_fields() +
                         ",\"hz\":" + std::to_string(std::llround(d_tunes[time])) +
                         ",\"samples\":" + std::to_string(d_air.samples(d_radio.retune_s)));
    }

    //! `samples` are at the air's rate.
    void emit(int64_t time, std::vector<gr_complex> samples) {
        d_radio.convert(samples.data(), samples.size());
        const auto lit = [](gr_complex sample) { return sample != gr_complex(); };
        samples.erase(std::find_if(samples.rbegin(), samples.rend(), lit).base(), samples.end());
        if (samples.empty())
            return;
        gr_complex turn = 0;
        volk_32fc_x2_conjugate_dot_prod_32fc(
            &turn, samples.data() + 1, samples.data(), samples.size() - 1);
        const double centroid_hz = std::arg(turn) / (2 * M_PI) * d_air.rate();
        d_air.record("burst",
                     time,
                     d_radio.signed_fields() + ",\"samples\":" + std::to_string(samples.size()) +
                         ",\"offset_hz\":" + std::to_string(std::llround(centroid_hz)));
        forget();
        d_queued.push_back({time, centroid_hz, std::move(samples)});
        render(d_queued.back(), time, 1);
    }

private:
    struct stretch {
        int64_t time;
        double centroid_hz;
        std::vector<gr_complex> samples;
        int64_t end() const { return time + samples.size(); }
    };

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
                d_air.radiate({queued.samples.begin() + (first - queued.time),
                               queued.samples.begin() + (end - queued.time)},
                              first,
                              tune->second,
                              tune->second + queued.centroid_hz,
                              sign);
        }
    }

    air& d_air;
    const radio_profile& d_radio;
    std::map<int64_t, double> d_tunes{{0, 0}};
    std::deque<stretch> d_queued;
};

} // namespace gr::osa
