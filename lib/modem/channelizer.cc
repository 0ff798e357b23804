#include "channelizer.h"
#include "common/dsp.h"
#include "common/lanes.h"
#include <array>

namespace gr::osa {
namespace {

constexpr int dc_memory_blocks = 32;
// A channel is flat unless three groups of its bins in a row are so many times denser than its two
// thinnest. Noise seldom is. A burst that is as strong as the noise is 3.4 times as dense.
constexpr int flatness_groups = 8;
constexpr float most_unevenness = 2.2f;

//! Eight sums side by side, which the compiler can make one vector.
inline float energy(const gr_complex* bins, int count) {
    const float* parts = reinterpret_cast<const float*>(bins);
    float sums[8] = {};
    int i = 0;
    for (; i + 8 <= 2 * count; i += 8)
        for (int j = 0; j < 8; ++j)
            sums[j] += parts[i + j] * parts[i + j];
    for (; i < 2 * count; ++i)
        sums[0] += parts[i] * parts[i];
    return (sums[0] + sums[4]) + (sums[1] + sums[5]) + (sums[2] + sums[6]) + (sums[3] + sums[7]);
}

//! `response` is real, and has each value twice: for a bin's real and imaginary parts.
WIDE_VECTORS void weigh(gr_complex* __restrict out,
                        const gr_complex* bins,
                        gr_complex turn,
                        const float* response,
                        int count) {
    int i = 0;
    for (; i + complex_lanes <= count; i += complex_lanes) {
        floats turned = {};
        add_product(turned, lanes_at(bins + i), turn);
        lanes_at(out + i) = turned * lanes_at(response + 2 * i);
    }
    for (; i < count; ++i)
        out[i] = bins[i] * turn * response[2 * i];
}

} // namespace

channelizer::channelizer(const std::vector<double>& frequencies, double spacing, int decimation)
    : d_decimation(decimation), d_cutoff(std::min(0.5 * spacing * decimation, 0.47)),
      d_wide(size * decimation, FFTW_FORWARD), d_narrow(size, FFTW_BACKWARD),
      d_spectrum_before(d_wide.out.size()), d_response(2 * size),
      d_filled((size - hop) * decimation) {
    for (double frequency : frequencies)
        d_centre_bins.push_back(std::lround(frequency * size * decimation));
    // firdes makes a Hamming filter of 53 / (22 * transition) taps. Ours must fill the overlap.
    const int reach = (size - hop) / 2;
    const double transition = 53 / (22 * (2 * reach + 1.5));
    const auto taps = gr::filter::firdes::low_pass(1, 1, d_cutoff, transition);
    // The filter is symmetric about its middle tap, so its response is real.
    for (int k = 0; k < size; ++k) {
        double sum = taps.at(reach);
        for (int n = 1; n <= reach; ++n)
            sum += 2 * taps.at(reach + n) * std::cos(2 * M_PI * k * n / size);
        d_response[2 * k] = d_response[2 * k + 1] = sum / (size * decimation);
    }
}

int channelizer::feed(const gr_complex* samples, int count) {
    count = std::min<int>(count, d_wide.in.size() - d_filled);
    std::copy_n(samples, count, &d_wide.in[d_filled]);
    d_filled += count;
    return count;
}

void channelizer::advance() {
    d_wide.out.swap(d_spectrum_before);
    d_wide.execute();
    ++d_blocks;
    // A receiver's DC offset is bin 0's long-run mean. One block of NaN must not poison it.
    if (std::isfinite(std::norm(d_wide.out[0])))
        d_dc += (d_wide.out[0] - d_dc) / float(std::min<uint64_t>(d_blocks, dc_memory_blocks));
    d_wide.out[0] -= d_dc;
    d_filled = (size - hop) * d_decimation;
    std::copy(d_wide.in.end() - d_filled, d_wide.in.end(), d_wide.in.begin());
}

bool channelizer::is_flat(size_t index) const {
    const int bins = d_wide.out.size(), width = 1.7 * d_cutoff * size / flatness_groups;
    int bin = (d_centre_bins[index] - width * flatness_groups / 2 + 2 * bins) % bins;
    std::array<float, flatness_groups> powers{};
    for (float& power : powers) {
        const int before_wrap = std::min(width, bins - bin);
        power = energy(&d_wide.out[bin], before_wrap);
        bin += width;
        if (bin >= bins) {
            bin -= bins;
            power += energy(&d_wide.out[0], bin);
        }
    }
    float densest = 0, total = 0;
    for (int group = 0; group + 2 < flatness_groups; ++group) {
        const float three = powers[group] + powers[group + 1] + powers[group + 2];
        densest = std::max(densest, three / 3);
        total += three;
    }
    if (!std::isfinite(total))
        return false;
    float thinnest = INFINITY, next_thinnest = INFINITY;
    for (const float power : powers) {
        next_thinnest = std::min(next_thinnest, std::max(power, thinnest));
        thinnest = std::min(thinnest, power);
    }
    return densest <= most_unevenness * (thinnest + next_thinnest) / 2;
}

const gr_complex* channelizer::channel(size_t index, bool before) {
    const gr_complex* spectrum = (before ? d_spectrum_before : d_wide.out).data();
    const int bins = d_wide.out.size();
    const int centre = d_centre_bins[index];
    // Keeps the mixer's phase continuous from block to block, which takes whole quarter turns.
    static_assert(4 * hop == 3 * size);
    static constexpr gr_complex quarter_turns[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    const gr_complex turn = quarter_turns[(d_blocks - before) * centre % 4];
    for (int k = 0; k < size;) {
        const int source = (centre + (k < size / 2 ? k : k - size) + 2 * bins) % bins;
        const int run = std::min(size / 2 - k % (size / 2), bins - source);
        weigh(&d_narrow.in[k], spectrum + source, turn, &d_response[2 * k], run);
        k += run;
    }
    d_narrow.execute();
    return &d_narrow.out[(size - hop) / 2];
}

} // namespace gr::osa
