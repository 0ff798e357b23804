// The coded modem's error correction: gr-fec's rate-1/2 convolutional code of constraint length 7,
// terminated, with soft Viterbi decoding.
//
// Code bits are interleaved over the whole block by a stride near the golden section of its length,
// which puts neighbours in the code far apart on the air at any length. A fade or a short
// interferer then costs scattered bits, which the code can replace. The stock interleavers are
// stream blocks of one fixed length.
#pragma once

#include <cstdint>
#include <gnuradio/gr_complex.h>
#include <vector>

namespace gr::osa::coded {

//! Bits that return the encoder to its first state.
constexpr int tail_bits = 6;

//! The QPSK symbols that carry a block of so many bytes.
constexpr int code_symbols(int bytes) {
    return 8 * bytes + tail_bits;
}

std::vector<gr_complex> encode(const std::vector<uint8_t>& bytes);

//! `soft` holds a block's symbols, each weighted by its reliability, at any common scale.
std::vector<uint8_t> decode(const std::vector<gr_complex>& soft);

} // namespace gr::osa::coded
