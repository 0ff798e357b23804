// The plain modem's stages in order: search for a preamble, acquire the burst, track it through its
// header, and if the header is our own link's, on through the payload whose length it gives.
#include "demodulator.h"
#include "plain_tracker.h"

namespace gr::osa {
namespace {

// Noise passes it about once in 100,000 positions.
constexpr float detection_threshold = 0.5f;

class plain_demodulator : public demodulator {
public:
    plain_demodulator(int channel, double cutoff)
        : d_channel(channel), d_cutoff(cutoff), d_search({preamble().begin(), preamble().end()},
                                                         detection_threshold,
                                                         2 * matched_filter::reach) {}

    std::vector<received_frame> feed(const gr_complex* samples, int count, uint32_t link) override {
        d_search.append(samples, count);
        std::vector<received_frame> frames;
        while ((d_tracker || find_burst()) && read_burst(link, frames)) {
            d_tracker.reset();
            d_header.reset();
        }
        const int dropped = d_search.discard_old();
        if (d_tracker)
            d_tracker->shift(dropped);
        return frames;
    }

    bool can_skip_noise() const override { return !d_tracker; }

private:
    bool find_burst() {
        while (const auto found = d_search.next())
            if (const auto burst = acquire(d_search.samples().data(), *found, d_cutoff)) {
                d_tracker.emplace(*burst);
                return true;
            }
        return false;
    }

    //! Adds the burst's frame, if it has one. Returns false while more samples are needed.
    bool read_burst(uint32_t link, std::vector<received_frame>& frames) {
        if (!d_tracker->read(d_search.samples(), header_bytes))
            return false;
        if (!d_header)
            d_header = decode_header(d_tracker->bytes(), d_channel);
        if (!d_header)
            return true;
        std::optional<std::vector<uint8_t>> payload;
        if (d_header->link == link) {
            if (!d_tracker->read(d_search.samples(),
                                 header_bytes + d_header->payload_bytes + crc_bytes))
                return false;
            payload = decode_payload(d_tracker->bytes());
        }
        frames.push_back({*d_header, std::move(payload), d_tracker->snr()});
        // What could not be read may hide a stronger burst that began meanwhile.
        if (frames.back().payload)
            d_search.resume_at(d_tracker->position());
        else
            d_search.skip(samples_per_symbol * preamble_symbols);
        return true;
    }

    const int d_channel;
    const double d_cutoff;
    preamble_search d_search;
    std::optional<plain_tracker> d_tracker;
    std::optional<addressed_header> d_header;
};

} // namespace

std::unique_ptr<demodulator> make_plain_demodulator(int channel, double cutoff) {
    return std::make_unique<plain_demodulator>(channel, cutoff);
}

} // namespace gr::osa
