#include "coded_fec.h"
#include "common/dsp.h"
#include "frame.h"
#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

namespace gr::osa::coded {
namespace {

constexpr int longest_block_bits = 8 * (max_payload_bytes + crc_bytes);
constexpr int constraint_length = tail_bits + 1;
constexpr int inverse_rate = 2;
const std::vector<int> polynomials{79, 109};
// The decoder takes a byte for each code bit, 128 meaning no knowledge. This is the mean distance
// from there: less would lose weak bits to rounding, and more would clip strong ones.
constexpr float mean_soft_level = 48;

//! For each of `count` code bits, its place on the air.
std::vector<int> interleaving(int count) {
    int stride = std::lround(0.381966 * count);
    while (std::gcd(stride, count) != 1)
        ++stride;
    std::vector<int> places(count);
    for (int i = 1; i < count; ++i)
        places[i] = (places[i - 1] + stride) % count;
    return places;
}

} // namespace

std::vector<gr_complex> encode(const std::vector<uint8_t>& bytes) {
    thread_local const auto encoder = gr::fec::code::cc_encoder::make(
        longest_block_bits, constraint_length, inverse_rate, polynomials, 0, CC_TERMINATED);
    std::vector<uint8_t> bits;
    for (uint8_t byte : bytes)
        for (int shift = 7; shift >= 0; --shift)
            bits.push_back(byte >> shift & 1);
    std::vector<gr_complex> symbols(code_symbols(bytes.size()));
    std::vector<uint8_t> code(2 * symbols.size());
    encoder->set_frame_size(bits.size());
    encoder->generic_work(bits.data(), code.data());

    const auto places = interleaving(code.size());
    auto* parts = reinterpret_cast<float*>(symbols.data());
    for (size_t i = 0; i < code.size(); ++i)
        parts[places[i]] = code[i] ? -qpsk(0).real() : qpsk(0).real();
    return symbols;
}

std::vector<uint8_t> decode(const std::vector<gr_complex>& soft) {
    thread_local const auto decoder = gr::fec::code::cc_decoder::make(
        longest_block_bits, constraint_length, inverse_rate, polynomials, 0, 0, CC_TERMINATED);
    const int count = 2 * soft.size();
    const auto* parts = reinterpret_cast<const float*>(soft.data());
    double total = 0;
    for (int i = 0; i < count; ++i)
        total += std::abs(parts[i]);
    const float scale = mean_soft_level * count / total;

    const auto places = interleaving(count);
    std::vector<uint8_t> code(count);
    for (int i = 0; i < count; ++i) {
        const float level = 128 - scale * parts[places[i]];
        code[i] = std::isfinite(level) ? std::clamp(level, 0.f, 255.f) : 128;
    }
    std::vector<uint8_t> bits(soft.size());
    const int data_bits = soft.size() - tail_bits;
    decoder->set_frame_size(data_bits);
    decoder->generic_work(code.data(), bits.data());

    std::vector<uint8_t> bytes(data_bits / 8);
    for (int i = 0; i < data_bits; ++i)
        bytes[i / 8] = bytes[i / 8] << 1 | bits[i];
    return bytes;
}

} // namespace gr::osa::coded
