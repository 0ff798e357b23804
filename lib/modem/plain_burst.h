// The plain modem's burst: a preamble, then the frame's bytes as Gray-coded QPSK.
#pragma once

#include "frame.h"
#include <array>

namespace gr::osa {

constexpr int preamble_symbols = 48;
constexpr int symbols_per_byte = 4;

//! Each is +1 or -1.
const std::array<float, preamble_symbols>& preamble();

//! The whole burst, in symbols of unit power.
std::vector<gr_complex> plain_symbols(const std::vector<uint8_t>& frame);

} // namespace gr::osa
