// Noise and primary users, for the channel simulator and the virtual radio.
#pragma once

#include "common/dsp.h"
#include "common/lanes.h"
#include <array>
#include <cstdint>
#include <gnuradio/xoroshiro128p.h>
#include <map>

namespace gr::osa {

//! VOLK has a kernel for this only from version 3.
WIDE_VECTORS static void
add_scaled(gr_complex* __restrict sum, const gr_complex* term, gr_complex factor, int count) {
    int i = 0;
    for (; i + complex_lanes <= count; i += complex_lanes)
        add_product(lanes_at(sum + i), lanes_at(term + i), factor);
    for (; i < count; ++i)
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

/*!
 * White Gaussian noise drawn from a pool, far cheaper than fresh variates.
 *
 * Each draw takes four neighbours from a random place, and gives each a random sign. The signs
 * make the noise exactly white and free of DC, whatever the pool holds.
 */
class noise_pool {
public:
    noise_pool(float amplitude, gr_complex dc) : d_pool(size) {
        random_bits random(1);
        // Stratified radii make the pool's power exact. They are shuffled as they are made.
        for (int i = 0; i < size; ++i) {
            const double radius = amplitude * std::sqrt(-std::log((i + 0.5) / size));
            d_pool[i] = float(radius) * phasor(random.uniform());
            std::swap(d_pool[i], d_pool[random.next() % (i + 1)]);
        }
        for (int i = 0; i + 1 < complex_lanes; ++i)
            d_pool.push_back(d_pool[i]);
        for (int pattern = 0; pattern < patterns; ++pattern)
            for (size_t lane = 0; lane < lanes; ++lane)
                d_signs[pattern][lane] = (pattern >> (lane / 2)) & 1 ? -1 : 1;
        d_dc.fill(dc);
    }

    //! Writes `signal` with noise added. `out` may be `signal`.
    void add(gr_complex* out, const gr_complex* signal, int count, random_bits& random) const {
        const int whole = count - count % group;
        add_groups(*this, out, signal, whole, random);
        if (whole < count) {
            gr_complex last[group] = {};
            std::copy(signal + whole, signal + count, last);
            add_groups(*this, last, last, group, random);
            std::copy_n(last, count - whole, out + whole);
        }
    }

private:
    // A place and a pattern of signs take 16 random bits, so one random number serves a group.
    static constexpr int size = 1 << 12, patterns = 1 << complex_lanes, group = 4 * complex_lanes;

    WIDE_VECTORS static void add_groups(const noise_pool& noise,
                                        gr_complex* out,
                                        const gr_complex* signal,
                                        int count,
                                        random_bits& random) {
        // Local copies, which no store through `out` can be taken to change.
        random_bits draws = random;
        const gr_complex* const pool = noise.d_pool.data();
        const floats dc = lanes_at(noise.d_dc.data());
        for (int first = 0; first < count; first += group) {
            uint64_t bits = draws.next();
            for (int i = first; i < first + group; i += complex_lanes, bits >>= 16) {
                const floats& signs = lanes_at(noise.d_signs[bits / size % patterns].data());
                lanes_at(out + i) =
                    lanes_at(signal + i) + dc + signs * lanes_at(pool + bits % size);
            }
        }
        random = draws;
    }

    std::vector<gr_complex> d_pool;
    std::array<std::array<float, lanes>, patterns> d_signs;
    std::array<gr_complex, complex_lanes> d_dc;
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
