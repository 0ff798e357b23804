// The plain modem's stages in order: search for a preamble, acquire the burst, track it through its
// header, and if the header's check holds, on through the payload whose length it gives.
#include "demodulator.h"
#include "plain_tracker.h"

namespace gr::osa {
namespace {

// Noise passes it about once in 100,000 positions.
constexpr float detection_threshold = 0.5f;

class plain_demodulator : public demodulator {
public:
    plain_demodulator(int channel, double cutoff)
        : d_channel(channel), d_cutoff(cutoff),
          d_search({preamble().begin(), preamble().end()}, detection_threshold) {}

    std::vector<received_frame> feed(const gr_complex* samples, int count) override {
        d_search.append(samples, count);
        std::vector<received_frame> frames;
        while ((d_tracker || find_burst()) && read_burst(frames)) {
            d_tracker.reset();
            d_header.reset();
        }
        const int dropped = d_search.discard_old();
        if (d_tracker)
            d_tracker->shift(dropped);
        return frames;
    }

private:
    bool find_burst() {
        if (const auto found = d_search.next())
            d_tracker.emplace(acquire(d_search.samples().data(), *found, d_cutoff));
        return d_tracker.has_value();
    }

    //! Adds the burst's frame, if it has one. Returns false while more samples are needed.
    bool read_burst(std::vector<received_frame>& frames) {
        if (!d_tracker->read(d_search.samples(), header_bytes))
            return false;
        if (!d_header)
            d_header = decode_header(d_tracker->bytes());
        // A strong burst also decodes as its image in other channels.
        if (!d_header || d_header->channel != d_channel)
            return true;
        if (!d_tracker->read(d_search.samples(),
                             header_bytes + d_header->payload_bytes + crc_bytes))
            return false;
        frames.push_back({*d_header, decode_payload(d_tracker->bytes())});
        // After a failure the length may have been wrong, and hidden the next burst.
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
    std::optional<frame_header> d_header;
};

} // namespace

std::unique_ptr<demodulator> make_plain_demodulator(int channel, double cutoff) {
    return std::make_unique<plain_demodulator>(channel, cutoff);
}

} // namespace gr::osa
