// A frame's bytes, which both modems send: header | payload | CRC-32, all whitened.
//
// The header is twelve bytes, most significant bit first, in one of two versions:
//
//     unaddressed   slot (32) | sequence (16) | channel (16) | length (16) | check (16)
//     addressed     slot (32) | sequence (16) | link (20)    | length (12) | check (16)
//
// The check is the low half of the CRC-32 of what precedes it. An addressed header has no room for
// its channel, so the channel and a version bit are XORed into the check instead. A receiver knows
// which channel it is reading, and so can still tell a burst from its image in another.
#pragma once

#include <gnuradio/osa/modem.h>
#include <optional>

namespace gr::osa {

constexpr int header_bytes = 12;
constexpr int crc_bytes = 4;

struct addressed_header : frame_header {
    //! 0 makes the header an unaddressed one.
    uint32_t link;
};

//! Throws std::invalid_argument if the payload, link or channel does not fit the header.
std::vector<uint8_t> encode_frame(uint32_t slot,
                                  uint16_t sequence,
                                  uint16_t channel,
                                  uint32_t link,
                                  const std::vector<uint8_t>& payload);

//! Each takes the frame's bytes from the start, and gives nothing if a check fails.
std::optional<addressed_header> decode_header(std::vector<uint8_t> bytes, uint16_t channel);
std::optional<std::vector<uint8_t>> decode_payload(std::vector<uint8_t> bytes);

} // namespace gr::osa
