#pragma once

#include <deque>
#include <gnuradio/osa/modem.h>
#include <optional>

namespace gr::osa {

//! How packets become bursts.
struct burst_format {
    int samples_per_symbol;
    bool coded;
    //! For each channel, what its bursts are mixed by, in cycles per sample.
    std::vector<double> frequencies;
    float amplitude;
    int payload_bytes;
    //! Whether a test pattern is sent while no payload waits.
    bool fill;
    uint32_t link;
};

//! The payloads that wait for a gap, and the next burst, shaped before it is needed.
class burst_queue {
public:
    struct packet {
        std::vector<uint8_t> payload;
        //! The `slot` of the grant that brought it, if one did.
        std::optional<int64_t> ticket;
    };
    static constexpr size_t capacity = 256;

    explicit burst_queue(const burst_format& format);

    void restart();
    //! Throws std::invalid_argument if the payload is too long, or the queue full.
    void push(packet waiting);
    void address_to(long link);

    size_t size() const { return d_packets.size(); }
    bool has_packet() const { return d_format.fill || !d_packets.empty(); }
    uint16_t sequence() const { return d_sequence; }
    int longest_burst() const;

    //! The next packet's burst. Asking again for the same costs nothing. Needs `has_packet()`.
    const std::vector<gr_complex>& burst(int64_t slot, int channel);
    //! The next packet has been sent.
    packet pop();

private:
    const packet& next() const { return d_packets.empty() ? d_filler : d_packets.front(); }

    const burst_format d_format;
    const modem_kind d_modem;
    const modulator d_modulator;
    const packet d_filler;
    std::deque<packet> d_packets;
    uint32_t d_link;
    uint16_t d_sequence = 0;
    std::vector<gr_complex> d_burst;
    // The mini-slot and channel of d_burst, while it is still that of the next packet.
    std::optional<std::pair<int64_t, int>> d_shaped_for;
};

} // namespace gr::osa
