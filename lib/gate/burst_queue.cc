#include "burst_queue.h"
#include <stdexcept>
#include <string>

namespace gr::osa {

burst_queue::burst_queue(const burst_format& format)
    : d_format(format), d_modem(format.coded ? modem_kind::coded : modem_kind::plain),
      d_modulator(format.samples_per_symbol), d_filler{std::vector<uint8_t>(format.payload_bytes),
                                                       {}},
      d_link(format.link) {}

void burst_queue::restart() {
    d_packets.clear();
    d_link = d_format.link;
    d_sequence = 0;
    d_shaped_for.reset();
}

void burst_queue::push(packet waiting) {
    if (int(waiting.payload.size()) > d_format.payload_bytes)
        throw std::invalid_argument(std::to_string(waiting.payload.size()) +
                                    " bytes, but a packet holds " +
                                    std::to_string(d_format.payload_bytes));
    if (d_packets.size() >= capacity)
        throw std::invalid_argument(std::to_string(capacity) + " packets are waiting already");
    if (d_packets.empty())
        d_shaped_for.reset();
    d_packets.push_back(std::move(waiting));
}

void burst_queue::address_to(long link) {
    if (link < 0 || link > long(max_link_id))
        throw std::invalid_argument(std::to_string(link) + " is no link's address");
    if (link != long(d_link))
        d_shaped_for.reset();
    d_link = link;
}

int burst_queue::longest_burst() const {
    return burst_symbols(d_format.payload_bytes, d_modem) * d_format.samples_per_symbol;
}

const std::vector<gr_complex>& burst_queue::burst(int64_t slot, int channel) {
    if (d_shaped_for != std::pair(slot, channel)) {
        d_burst = d_modulator.burst(slot,
                                    d_sequence,
                                    channel,
                                    next().payload,
                                    d_format.frequencies[channel],
                                    d_format.amplitude,
                                    d_link,
                                    d_modem);
        d_shaped_for = {slot, channel};
    }
    return d_burst;
}

burst_queue::packet burst_queue::pop() {
    packet sent = next();
    if (!d_packets.empty())
        d_packets.pop_front();
    ++d_sequence;
    d_shaped_for.reset();
    return sent;
}

} // namespace gr::osa
