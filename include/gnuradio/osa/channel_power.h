#pragma once

#include <gnuradio/block.h>
#include <gnuradio/osa/api.h>
#include <vector>

namespace gr::osa {

//! Consecutive FFT bins, counted from DC and so possibly negative, and the factor on their sum.
struct bin_range {
    int first;
    int count;
    float scale;
};

//! A stretch of the mini-slot: the FFT window, where its frames begin, and each channel's bins.
struct slot_part {
    std::vector<float> window;
    std::vector<int> frame_starts;
    std::vector<bin_range> channels;
};

/*!
 * Wideband IQ in; per mini-slot, a vector of channel powers and a vector of gap powers out.
 *
 * Frames begin at `frame_starts`, in samples from the start of the mini-slot. Each is windowed,
 * transformed and cleared of DC. An `osa_slot` tag numbers the first mini-slot, the first after
 * lost samples and, when `live`, every one.
 */
class OSA_API channel_power : virtual public gr::block {
public:
    using sptr = std::shared_ptr<channel_power>;

    static sptr make(const std::vector<float>& window,
                     const std::vector<int>& frame_starts,
                     const std::vector<bin_range>& channels,
                     const std::vector<bin_range>& gaps,
                     int slot_samples,
                     double sample_rate,
                     bool live);

    //! The first of `parts` is the sensing window. The channels' powers in the others, one part
    //! after another, come with the next mini-slot as an `osa_listened` tag.
    static sptr make_listening(const std::vector<slot_part>& parts,
                               const std::vector<bin_range>& gaps,
                               int slot_samples,
                               double sample_rate,
                               bool live);

    //! While the flowgraph starts: replaces `live`, and numbers mini-slots from `first_slot`.
    virtual void prepare(bool live, int64_t first_slot) = 0;
};

} // namespace gr::osa
