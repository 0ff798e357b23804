// The coded modem's stage 5: from one acquired burst to its bytes.
//
// The equaliser is trained on the preamble, and the header is decoded. A header whose check holds
// is as good as a second preamble, so it is encoded again, and the carrier, the equaliser and the
// SNR are measured afresh on both. The rest is equalised in stretches, with the timing corrected
// after each to follow the sender's clock, and is decoded once it is all there.
#pragma once

#include "coded_acquisition.h"
#include "coded_equalizer.h"
#include "common/scratch.h"
#include "frame.h"

namespace gr::osa::coded {

class reader {
public:
    explicit reader(const burst_start& start) : d_start(start) {}

    //! Whether `samples` hold all that is needed to read the burst's first `symbols`.
    bool has(const scratch<gr_complex>& samples, int symbols) const;

    //! Nothing if its check fails.
    std::optional<addressed_header> read_header(const scratch<gr_complex>& samples, int channel);
    //! Call after `read_header`. Nothing if the CRC fails.
    std::optional<std::vector<uint8_t>> read_payload(const scratch<gr_complex>& samples,
                                                     int payload_bytes);

    //! Es/N0 as a ratio, with what the equaliser leaves of the echoes counted as noise.
    float snr() const { return d_snr; }
    //! Where the burst's symbol at `index` is.
    double position(int index) const { return d_start.position + samples_per_symbol * index; }
    //! For when so many samples have been dropped from the front.
    void shift(int dropped) { d_start.position -= dropped; }

private:
    //! The equaliser's input for `count` symbols from `first`, taken `delay` samples later.
    std::vector<gr_complex>
    filtered(const scratch<gr_complex>& samples, int first, int count, double delay) const;
    //! Fits the equaliser to the burst's first symbols, and measures the SNR on them.
    void train(const std::vector<gr_complex>& halves, const std::vector<gr_complex>& known);

    burst_start d_start;
    std::optional<equalizer> d_equalizer;
    float d_snr = 1;
    std::vector<uint8_t> d_frame;
    // Equalised, from the start of the burst.
    std::vector<gr_complex> d_symbols;
};

} // namespace gr::osa::coded
