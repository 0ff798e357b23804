// Noise and primary users, for the channel simulator and the virtual radio.
#pragma once

#include "common/dsp.h"
#include <cstdint>
#include <gnuradio/xoroshiro128p.h>
#include <map>

namespace gr::osa {

//! VOLK has a kernel for this only from version 3.
WIDE_VECTORS static void
add_scaled(gr_complex* __restrict sum, const gr_complex* term, gr_complex factor, int count) {
    for (int i = 0; i < count; ++i)
        sum[i] += factor * term[i];
}

//! SplitMix64: the same numbers with every compiler and standard library.
class random_bits {
public:
    explicit random_bits(uint64_t seed) : d_state(seed) {}

    uint64_t next() { return splitmix64_next(&d_state); }

    double uniform() { return ((next() >> 11) + 0.5) / (1ULL << 53); }

private:
    uint64_t d_state;
};

//! White Gaussian noise drawn at random from a pool, ten times cheaper than fresh variates.
class noise_pool {
public:
    noise_pool(float amplitude, gr_complex dc) : d_pool(size) {
        random_bits random(1);
        // Stratified radii and opposite pairs make the pool's power and mean exact.
        for (int i = 0; i < size / 2; ++i) {
            const double radius = amplitude * std::sqrt(-std::log((i + 0.5) / (size / 2)));
            const gr_complex value = float(radius) * phasor(random.uniform());
            d_pool[2 * i] = dc + value;
            d_pool[2 * i + 1] = dc - value;
        }
    }

    //! Writes `signal` with noise added. `out` may be `signal`.
    void add(gr_complex* out, const gr_complex* signal, int count, random_bits& random) const {
        // Local copies, which no store through `out` can be taken to change.
        random_bits draws = random;
        const gr_complex* const pool = d_pool.data();
        int i = 0;
        for (; i + 4 <= count; i += 4) {
            const uint64_t bits = draws.next();
            gr_complex four[4];
            for (int j = 0; j < 4; ++j)
                four[j] = pool[(bits >> 16 * j) % size] + signal[i + j];
            std::copy_n(four, 4, out + i);
        }
        for (; i < count; ++i)
            out[i] = pool[draws.next() % size] + signal[i];
        random = draws;
    }

private:
    static constexpr int size = 1 << 13;
    std::vector<gr_complex> d_pool;
};

//! Noise copied in runs from random places in a long stretch, for a radio that must keep real time.
class noise_runs {
public:
    noise_runs(const noise_pool& pool, random_bits& random) : d_stretch(size + longest_run) {
        pool.add(d_stretch.data(), d_stretch.data(), d_stretch.size(), random);
    }

    void fill(gr_complex* out, int count, random_bits& random) const {
        for (int done = 0; done < count; done += longest_run)
            std::copy_n(
                &d_stretch[random.next() % size], std::min(longest_run, count - done), out + done);
    }

private:
    static constexpr int size = 1 << 17, longest_run = 256;
    std::vector<gr_complex> d_stretch;
};

//! Endless QPSK filling about three quarters of a channel, as a function of the sample count.
class primary_waveform {
public:
    primary_waveform(double spacing, float amplitude) {
        const int samples_per_symbol = std::max(2, int(std::ceil(1.75 / spacing)));
        const int span = 24;
        random_bits random(2);
        std::vector<gr_complex> symbols(std::max(64, cycle_samples / samples_per_symbol));
        for (auto& symbol : symbols)
            symbol = amplitude * qpsk(random.next() % 4);
        d_cycle = shape(symbols, pulse(samples_per_symbol, span), samples_per_symbol);
        const size_t period = symbols.size() * samples_per_symbol;
        for (size_t i = period; i < d_cycle.size(); ++i)
            d_cycle[i - period] += d_cycle[i];
        d_cycle.resize(period);
    }

    //! Adds samples `time` to `time + count` of the user on `channel`, at `frequency`.
    void add(gr_complex* out, int count, uint64_t time, int channel, double frequency) {
        const gr_complex* mixed = mixed_cycle(frequency);
        for (int done = 0, run = 0; done < count; done += run) {
            const size_t at = (time + done + 7919ULL * channel) % d_cycle.size();
            run = std::min<size_t>(count - done, d_cycle.size() - at);
            const auto phase = [&](int64_t sample) {
                const long double cycles = (long double)frequency * sample;
                return double(cycles - int64_t(cycles));
            };
            if (mixed) {
                add_scaled(out + done, mixed + at, phasor(phase(time + done - at)), run);
            } else {
                d_run.resize(run);
                rotate(d_run.data(), &d_cycle[at], run, frequency, phase(time + done));
                add_to(out + done, d_run.data(), run);
            }
        }
    }

private:
    // Short enough for the users' cycles to stay in the processor's cache together.
    static constexpr int cycle_samples = 16384;
    static constexpr size_t most_mixed_cycles = 64;

    //! The cycle at this frequency, which saves mixing it again and again. Null if there is no
    //! room.
    const gr_complex* mixed_cycle(double frequency) {
        if (d_mixed.size() >= most_mixed_cycles && !d_mixed.count(frequency))
            return nullptr;
        auto& mixed = d_mixed[frequency];
        if (mixed.empty()) {
            mixed.resize(d_cycle.size());
            // In short runs, as the rotator's phase wanders.
            for (size_t at = 0; at < mixed.size(); at += 1024) {
                const int run = std::min<size_t>(1024, mixed.size() - at);
                rotate(&mixed[at], &d_cycle[at], run, frequency, frequency * at);
            }
        }
        return mixed.data();
    }

    std::vector<gr_complex> d_cycle, d_run;
    std::map<double, std::vector<gr_complex>> d_mixed;
};

} // namespace gr::osa
