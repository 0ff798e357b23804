#include "channelizer.h"
#include "common/dsp.h"

namespace gr::osa {
namespace {

constexpr int dc_memory_blocks = 32;

WIDE_VECTORS void weigh(gr_complex* __restrict out,
                        const gr_complex* bins,
                        gr_complex turn,
                        const float* response,
                        int count) {
    for (int i = 0; i < count; ++i)
        out[i] = bins[i] * turn * response[i];
}

} // namespace

channelizer::channelizer(const std::vector<double>& frequencies, double spacing, int decimation)
    : d_decimation(decimation), d_cutoff(std::min(0.5 * spacing * decimation, 0.47)),
      d_wide(size * decimation, FFTW_FORWARD), d_narrow(size, FFTW_BACKWARD), d_response(size),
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
        d_response[k] = sum / (size * decimation);
    }
}

int channelizer::feed(const gr_complex* samples, int count) {
    count = std::min<int>(count, d_wide.in.size() - d_filled);
    std::copy_n(samples, count, &d_wide.in[d_filled]);
    d_filled += count;
    return count;
}

void channelizer::advance() {
    d_wide.execute();
    ++d_blocks;
    // A receiver's DC offset is bin 0's long-run mean. One block of NaN must not poison it.
    if (std::isfinite(std::norm(d_wide.out[0])))
        d_dc += (d_wide.out[0] - d_dc) / float(std::min<uint64_t>(d_blocks, dc_memory_blocks));
    d_wide.out[0] -= d_dc;
    d_filled = (size - hop) * d_decimation;
    std::copy(d_wide.in.end() - d_filled, d_wide.in.end(), d_wide.in.begin());
}

const gr_complex* channelizer::channel(size_t index) {
    const int bins = d_wide.out.size();
    const int centre = d_centre_bins[index];
    // Keeps the mixer's phase continuous from block to block.
    const gr_complex turn = phasor(-double(int64_t(d_blocks % size) * hop * centre % size) / size);
    for (int k = 0; k < size;) {
        const int source = (centre + (k < size / 2 ? k : k - size) + 2 * bins) % bins;
        const int run = std::min(size / 2 - k % (size / 2), bins - source);
        weigh(&d_narrow.in[k], &d_wide.out[source], turn, &d_response[k], run);
        k += run;
    }
    d_narrow.execute();
    return &d_narrow.out[(size - hop) / 2];
}

} // namespace gr::osa
