// The coded modem's burst: preamble | header | payload and CRC.
//
// The header and the rest are separate blocks of the convolutional code, so that the receiver knows
// the length before the end. After the preamble every sixteenth symbol is a known pilot, from which
// the receiver follows the carrier where its own decisions are too poor.
#pragma once

#include "frame.h"

namespace gr::osa::coded {

constexpr int preamble_symbols = 64;
constexpr int pilot_period = 16;

//! Each is +1 or -1.
const std::vector<float>& preamble();

//! Whether the burst's symbol at `index` is in the preamble or a pilot.
constexpr bool is_known(int index) {
    return index < preamble_symbols || (index + 1) % pilot_period == 0;
}
gr_complex known_symbol(int index);

//! The symbols of a burst up to the end of its header, and up to the end of its payload's CRC.
int header_end();
int payload_end(int payload_bytes);

//! The burst in symbols of unit power. `frame` may be a header alone.
std::vector<gr_complex> burst(const std::vector<uint8_t>& frame);

} // namespace gr::osa::coded
