#include "frame.h"
#include <boost/crc.hpp>
#include <gnuradio/digital/lfsr.h>
#include <stdexcept>

namespace gr::osa {
namespace {

constexpr int header_check_bytes = 2;
constexpr int length_bits = 12;
constexpr uint16_t addressed_mark = 0x8000;

uint32_t crc32(const uint8_t* data, size_t size) {
    boost::crc_32_type crc;
    crc.process_bytes(data, size);
    return crc.checksum();
}

void whiten(std::vector<uint8_t>& bytes) {
    // The register's period, so the bytes repeat after as many.
    constexpr int period = 511;
    static const auto mask = [] {
        gr::digital::lfsr sequence(0x21, 0x1FF, 8);
        std::vector<uint8_t> values(period);
        for (auto& byte : values)
            for (int bit = 0; bit < 8; ++bit)
                byte |= sequence.next_bit() << bit;
        return values;
    }();
    for (size_t i = 0; i < bytes.size(); ++i)
        bytes[i] ^= mask[i % period];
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

std::vector<uint8_t> encode_frame(uint32_t slot,
                                  uint16_t sequence,
                                  uint16_t channel,
                                  uint32_t link,
                                  const std::vector<uint8_t>& payload) {
    if (payload.size() > max_payload_bytes)
        throw std::invalid_argument("the payload is too long for a frame");
    if (link > max_link_id || (link && channel >= addressed_mark))
        throw std::invalid_argument("the link or the channel is too large for a frame");
    std::vector<uint8_t> bytes;
    put(bytes, slot, 4);
    put(bytes, sequence, 2);
    put(bytes, (link ? link << length_bits : uint32_t(channel) << 16) | payload.size(), 4);
    const uint16_t mask = link ? addressed_mark | channel : 0;
    put(bytes, crc32(bytes.data(), bytes.size()) ^ mask, header_check_bytes);
    bytes.insert(bytes.end(), payload.begin(), payload.end());
    put(bytes, crc32(bytes.data(), bytes.size()), crc_bytes);
    whiten(bytes);
    return bytes;
}

std::optional<addressed_header> decode_header(std::vector<uint8_t> bytes, uint16_t channel) {
    if (bytes.size() < header_bytes)
        return {};
    whiten(bytes);
    const int checked = header_bytes - header_check_bytes;
    const uint16_t mask = crc32(bytes.data(), checked) ^ get(&bytes[checked], header_check_bytes);
    const uint32_t word = get(&bytes[6], 4);
    addressed_header header{};
    header.slot = get(&bytes[0], 4);
    header.sequence = get(&bytes[4], 2);
    header.channel = channel;
    if (mask == (addressed_mark | channel) && word >> length_bits) {
        header.link = word >> length_bits;
        header.payload_bytes = word % (1 << length_bits);
    } else if (mask == 0 && word >> 16 == channel) {
        header.payload_bytes = uint16_t(word);
    } else {
        return {};
    }
    if (header.payload_bytes > max_payload_bytes)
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
