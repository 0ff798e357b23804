#include "frame.h"
#include <boost/crc.hpp>
#include <gnuradio/digital/lfsr.h>

namespace gr::osa {
namespace {

constexpr int header_check_bytes = 2;

uint32_t crc32(const uint8_t* data, size_t size) {
    boost::crc_32_type crc;
    crc.process_bytes(data, size);
    return crc.checksum();
}

void whiten(std::vector<uint8_t>& bytes) {
    gr::digital::lfsr sequence(0x21, 0x1FF, 8);
    for (auto& byte : bytes)
        for (int bit = 0; bit < 8; ++bit)
            byte ^= sequence.next_bit() << bit;
}

void put(std::vector<uint8_t>& bytes, uint32_t value, int size) {
    while (size--)
        bytes.push_back(value >> 8 * size);
}

uint32_t get(const uint8_t* bytes, int size) {
    uint32_t value = 0;
    while (size--)
        value = value << 8 | *bytes++;
    return value;
}

} // namespace

const std::array<float, preamble_symbols>& preamble() {
    static const auto symbols = [] {
        // The steps between symbols are the pseudo-random part, as detection is differential.
        gr::digital::lfsr steps(0x3, 0x2B, 5);
        std::array<float, preamble_symbols> values{1};
        for (int k = 1; k < preamble_symbols; ++k)
            values[k] = steps.next_bit() ? -values[k - 1] : values[k - 1];
        return values;
    }();
    return symbols;
}

int burst_symbols(int payload_bytes) {
    return preamble_symbols + symbols_per_byte * (header_bytes + payload_bytes + crc_bytes) +
           pulse_span;
}

std::vector<uint8_t> encode_frame(const frame_header& header, const std::vector<uint8_t>& payload) {
    std::vector<uint8_t> bytes;
    put(bytes, header.slot, 4);
    put(bytes, header.sequence, 2);
    put(bytes, header.channel, 2);
    put(bytes, header.payload_bytes, 2);
    put(bytes, crc32(bytes.data(), bytes.size()), header_check_bytes);
    bytes.insert(bytes.end(), payload.begin(), payload.end());
    put(bytes, crc32(bytes.data(), bytes.size()), crc_bytes);
    whiten(bytes);
    return bytes;
}

std::optional<frame_header> decode_header(std::vector<uint8_t> bytes) {
    if (bytes.size() < header_bytes)
        return {};
    whiten(bytes);
    const int checked = header_bytes - header_check_bytes;
    const frame_header header{get(&bytes[0], 4),
                              uint16_t(get(&bytes[4], 2)),
                              uint16_t(get(&bytes[6], 2)),
                              uint16_t(get(&bytes[8], 2))};
    if (uint16_t(crc32(bytes.data(), checked)) != get(&bytes[checked], header_check_bytes) ||
        header.payload_bytes > max_payload_bytes)
        return {};
    return header;
}

std::optional<std::vector<uint8_t>> decode_payload(std::vector<uint8_t> bytes) {
    if (bytes.size() < header_bytes + crc_bytes)
        return {};
    whiten(bytes);
    const size_t checked = bytes.size() - crc_bytes;
    if (crc32(bytes.data(), checked) != get(&bytes[checked], crc_bytes))
        return {};
    return std::vector<uint8_t>(bytes.begin() + header_bytes, bytes.begin() + checked);
}

} // namespace gr::osa
