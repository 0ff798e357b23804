// The frame: preamble | header | payload | CRC-32, all but the preamble whitened.
#pragma once

#include <array>
#include <gnuradio/osa/modem.h>
#include <optional>

namespace gr::osa {

constexpr int preamble_symbols = 48;
constexpr int header_bytes = 12;
constexpr int crc_bytes = 4;
constexpr int symbols_per_byte = 4;
constexpr int pulse_span = 8;

//! Each is +1 or -1.
const std::array<float, preamble_symbols>& preamble();

std::vector<uint8_t> encode_frame(const frame_header& header, const std::vector<uint8_t>& payload);

//! Each takes the frame's bytes from the start, and gives nothing if a check fails.
std::optional<frame_header> decode_header(std::vector<uint8_t> bytes);
std::optional<std::vector<uint8_t>> decode_payload(std::vector<uint8_t> bytes);

} // namespace gr::osa
