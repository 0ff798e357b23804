// The coded modem's stages in order: search for a preamble, confirm and measure it, read the
// header, and if that is our own link's, wait for the rest of the burst and read the payload.
#include "coded_burst.h"
#include "coded_reader.h"
#include "demodulator.h"

namespace gr::osa::coded {
namespace {

// Noise passes it about once in 300 positions. A preamble at an Es/N0 of 3 dB gives about 0.45.
constexpr float detection_threshold = 0.3f;

class coded_demodulator : public demodulator {
public:
    coded_demodulator(int channel, double cutoff)
        : d_channel(channel), d_search(preamble(), detection_threshold, acquisition::lookahead),
          d_acquisition(cutoff) {}

    std::vector<received_frame> feed(const gr_complex* samples, int count, uint32_t link) override {
        d_search.append(samples, count);
        std::vector<received_frame> frames;
        while ((d_reader || find_burst()) && read_burst(link, frames)) {
            d_reader.reset();
            d_header.reset();
        }
        const int dropped = d_search.discard_old();
        if (d_reader)
            d_reader->shift(dropped);
        return frames;
    }

private:
    bool find_burst() {
        while (const auto found = d_search.next())
            if (const auto start = d_acquisition.acquire(d_search.samples().data(), *found)) {
                d_reader.emplace(*start);
                return true;
            }
        return false;
    }

    //! Adds the burst's frame, if it has one. Returns false while more samples are needed.
    bool read_burst(uint32_t link, std::vector<received_frame>& frames) {
        const auto& samples = d_search.samples();
        if (!d_reader->has(samples, header_end()))
            return false;
        if (!d_header)
            d_header = d_reader->read_header(samples, d_channel);
        if (!d_header)
            return true;
        received_frame frame{*d_header, {}, d_reader->snr()};
        const int end = payload_end(d_header->payload_bytes);
        if (d_header->link == link) {
            if (!d_reader->has(samples, end))
                return false;
            frame.payload = d_reader->read_payload(samples, d_header->payload_bytes);
        }
        // What could not be read may hide a stronger burst that began meanwhile.
        d_search.resume_at(d_reader->position(frame.payload ? end - 1 : preamble_symbols));
        frames.push_back(std::move(frame));
        return true;
    }

    const int d_channel;
    preamble_search d_search;
    acquisition d_acquisition;
    std::optional<reader> d_reader;
    std::optional<addressed_header> d_header;
};

} // namespace
} // namespace gr::osa::coded

std::unique_ptr<gr::osa::demodulator> gr::osa::make_coded_demodulator(int channel, double cutoff) {
    return std::make_unique<coded::coded_demodulator>(channel, cutoff);
}
