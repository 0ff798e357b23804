#pragma once

#include "synthesis.h"

namespace gr::osa {

/*!
 * Rayleigh paths of unit mean power in all, with an exponential profile of delays.
 *
 * Each path's gain is a sum of rays, each with the Doppler shift of a random direction (Clarke's
 * model). A windowed sinc places the paths between samples. The channel is a function of time
 * alone, since virtual radios in several processes ask for it out of order; the stock fading
 * blocks can only run through a stream.
 */
class multipath {
public:
    //! The output begins so many samples before the input, for the sinc's first half.
    static constexpr int lead = 8;

    //! `spread` is the RMS delay in samples, and `doppler` the greatest shift in cycles per sample.
    multipath(double spread, double doppler, uint64_t seed) : d_doppler(doppler) {
        if (spread == 0 && doppler == 0)
            return;
        const int count = spread > 0 ? profile_paths : 1;
        double total = 0, mean = 0, square = 0;
        for (int path = 0; path < count; ++path) {
            total += weight(path);
            mean += weight(path) * path;
            square += weight(path) * path * path;
        }
        const double step =
            count > 1 ? spread / std::sqrt(square / total - std::pow(mean / total, 2)) : 0;
        d_taps = std::ceil(step * (count - 1)) + 2 * lead + 1;
        random_bits random(seed);
        for (int index = 0; index < count; ++index) {
            path& added = d_paths.emplace_back();
            const double amplitude = std::sqrt(weight(index) / total / rays);
            for (int tap = 0; tap < d_taps; ++tap)
                added.taps.push_back(amplitude * interpolator(tap - lead - index * step));
            for (int ray = 0; ray < rays; ++ray) {
                added.shifts[ray] = doppler * std::cos(M_PI * (ray + random.uniform()) / rays);
                added.phases[ray] = random.uniform();
            }
        }
    }

    bool active() const { return !d_paths.empty(); }

    //! What arrives of `count` samples sent at `time`, from `lead` samples before that.
    std::vector<gr_complex> apply(const gr_complex* in, int count, int64_t time) const {
        std::vector<gr_complex> out(count + d_taps - 1), taps(d_taps);
        // The taps are held while the fastest ray turns by a 500th of a cycle.
        const int64_t hold = std::clamp(0.002 / std::max(d_doppler, 1e-12), 1.0, 1e9);
        for (int done = 0; done < count;) {
            const int64_t into = (time + done) % hold;
            const int run = std::min<int64_t>(count - done, hold - into);
            std::fill(taps.begin(), taps.end(), 0);
            for (const path& each : d_paths) {
                gr_complex gain = 0;
                for (int ray = 0; ray < rays; ++ray)
                    gain += phasor(each.phases[ray] + each.shifts[ray] * (time + done - into));
                for (int tap = 0; tap < d_taps; ++tap)
                    taps[tap] += gain * each.taps[tap];
            }
            for (int tap = 0; tap < d_taps; ++tap)
                add_scaled(&out[done + tap], in + done, taps[tap], run);
            done += run;
        }
        return out;
    }

private:
    static constexpr int profile_paths = 14, rays = 16;

    struct path {
        std::vector<float> taps;
        double shifts[rays], phases[rays];
    };

    static double weight(int path) { return std::exp(-path / 2.0); }

    //! A sinc under a Hann window, `distance` samples from its peak.
    static double interpolator(double distance) {
        if (std::abs(distance) >= lead)
            return 0;
        const double angle = M_PI * distance;
        return (angle == 0 ? 1 : std::sin(angle) / angle) * (1 + std::cos(angle / lead)) / 2;
    }

    const double d_doppler;
    int d_taps = 0;
    std::vector<path> d_paths;
};

} // namespace gr::osa
