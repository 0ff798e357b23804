#include "coded_reader.h"
#include "coded_burst.h"
#include "coded_carrier.h"
#include "coded_fec.h"
#include "common/dsp.h"

namespace gr::osa::coded {
namespace {

constexpr int half_symbol = samples_per_symbol / 2;
// Samples that the filters read on either side of a symbol.
constexpr int margin = half_symbol * equalizer::reach + matched_filter::reach + 1;
constexpr int stretch_symbols = 256;
constexpr float timing_gain = 0.5f;
constexpr float drift_gain = 0.1f;

//! The symbols from `first` to before `end`, without the pilots.
std::vector<gr_complex> code_between(const std::vector<gr_complex>& symbols, int first, int end) {
    std::vector<gr_complex> code;
    for (int index = first; index < end; ++index)
        if (!is_known(index))
            code.push_back(symbols[index]);
    return code;
}

//! The turn of `symbols` against `known`, in cycles per symbol, from their first and last thirds.
double residual_frequency(const std::vector<gr_complex>& symbols,
                          const std::vector<gr_complex>& known) {
    const int third = known.size() / 3;
    const int lag = known.size() - third;
    gr_complex early, late;
    volk_32fc_x2_conjugate_dot_prod_32fc(&early, &symbols[0], &known[0], third);
    volk_32fc_x2_conjugate_dot_prod_32fc(&late, &symbols[lag], &known[lag], third);
    const double frequency = std::arg(late * std::conj(early)) / (2 * M_PI * lag);
    return std::isfinite(frequency) ? frequency : 0;
}

} // namespace

bool reader::has(const scratch<gr_complex>& samples, int symbols) const {
    return position(symbols - 1) + margin < samples.size();
}

std::vector<gr_complex>
reader::filtered(const scratch<gr_complex>& samples, int first, int count, double delay) const {
    // A sender's slow clock can put the last symbols past the samples, where zeros stand in.
    const double centre = position(first) + delay;
    const long begin = long(std::floor(centre)) - margin;
    std::vector<gr_complex> mixed(samples_per_symbol * count + 2 * margin);
    const long from = std::max(begin, 0L);
    const long end = std::min<long>(begin + mixed.size(), samples.size());
    if (from < end)
        rotate(&mixed[from - begin],
               &samples[from],
               end - from,
               -d_start.frequency,
               -d_start.frequency * (from - d_start.position));

    std::vector<gr_complex> halves(2 * count - 1 + 2 * equalizer::reach);
    matched_filter::run(
        mixed.data(), centre - begin - half_symbol * equalizer::reach, half_symbol, halves);
    return halves;
}

void reader::train(const std::vector<gr_complex>& halves, const std::vector<gr_complex>& known) {
    d_equalizer.emplace(halves, known);
    d_symbols = d_equalizer->apply(halves);
    float error = 0;
    for (size_t k = 0; k < known.size(); ++k)
        error += std::norm(d_symbols[k] - known[k]);
    // A least-squares fit leaves an error of 1 / (1 + SNR).
    const float snr = known.size() / error - 1;
    d_snr = std::isfinite(snr) ? std::clamp(snr, 0.1f, 1e6f) : 1;
}

std::optional<addressed_header> reader::read_header(const scratch<gr_complex>& samples,
                                                    int channel) {
    std::vector<gr_complex> known;
    for (int index = 0; index < preamble_symbols; ++index)
        known.push_back(known_symbol(index));
    train(filtered(samples, 0, header_end(), 0), known);
    d_frame = decode(code_between(upright(d_symbols, 0, d_snr), 0, header_end()));
    const auto header = decode_header(d_frame, channel);
    if (header) {
        known = burst(d_frame);
        d_start.frequency += residual_frequency(d_symbols, known) / samples_per_symbol;
        train(filtered(samples, 0, header_end(), 0), known);
    }
    return header;
}

std::optional<std::vector<uint8_t>> reader::read_payload(const scratch<gr_complex>& samples,
                                                         int payload_bytes) {
    const int end = payload_end(payload_bytes);
    double delay = 0;
    double drift = 0;
    for (int first = header_end(); first < end; first += stretch_symbols) {
        const int count = std::min(stretch_symbols, end - first);
        const auto stretch = d_equalizer->apply(filtered(samples, first, count, delay));
        d_symbols.insert(d_symbols.end(), stretch.begin(), stretch.end());
        if (first + count < end) {
            const float error = samples_per_symbol * timing_error(upright(stretch, first, d_snr));
            drift += drift_gain * error;
            delay += timing_gain * error + drift;
        }
    }
    const auto rest = decode(code_between(upright(d_symbols, 0, d_snr), header_end(), end));
    d_frame.insert(d_frame.end(), rest.begin(), rest.end());
    return decode_payload(d_frame);
}

} // namespace gr::osa::coded
