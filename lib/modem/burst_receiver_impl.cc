#include "channelizer.h"
#include "demodulator.h"
#include <gnuradio/io_signature.h>
#include <gnuradio/osa/burst_receiver.h>

namespace gr::osa {
namespace {

pmt::pmt_t with(const pmt::pmt_t& dict, const char* key, const pmt::pmt_t& value) {
    return pmt::dict_add(dict, pmt::mp(key), value);
}

class burst_receiver_impl : public burst_receiver {
public:
    burst_receiver_impl(const std::vector<double>& frequencies,
                        double spacing,
                        int decimation,
                        int slot_samples,
                        int packet_end)
        : sync_block("burst_receiver",
                     io_signature::make(1, 1, sizeof(gr_complex)),
                     io_signature::make(0, 0, 0)),
          d_frequencies(frequencies), d_spacing(spacing), d_decimation(decimation),
          d_slot_samples(slot_samples), d_packet_end(packet_end) {
        message_port_register_out(d_outcome_port);
        message_port_register_out(d_pdu_port);
    }

    bool start() override {
        d_channelizer.emplace(d_frequencies, d_spacing, d_decimation);
        d_demodulators.clear();
        for (size_t channel = 0; channel < d_frequencies.size(); ++channel)
            d_demodulators.push_back(make_plain_demodulator(channel, d_channelizer->cutoff()));
        d_taken = d_heard = 0;
        return true;
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star&) override {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        // Fixed blocks make the result independent of how the runtime cuts the stream.
        for (int done = 0; done < count;) {
            const int taken = d_channelizer->feed(in + done, count - done);
            done += taken;
            d_taken += taken;
            if (d_channelizer->ready())
                receive_block();
        }
        return count;
    }

private:
    void receive_block() {
        d_channelizer->advance();
        for (size_t i = 0; i < d_demodulators.size(); ++i)
            for (auto& frame : d_demodulators[i]->feed(d_channelizer->channel(i), channelizer::hop))
                publish(frame);
        const int64_t filter_delay = (4 * latency_symbols - channelizer::hop) * d_decimation;
        while (d_slot_samples && d_heard * d_slot_samples + d_packet_end + filter_delay <= d_taken)
            message_port_pub(d_outcome_port,
                             with(pmt::make_dict(), "heard", pmt::from_long(d_heard++)));
    }

    void publish(const received_frame& frame) {
        auto meta = with(pmt::make_dict(), "slot", pmt::from_long(frame.header.slot));
        meta = with(meta, "channel", pmt::from_long(frame.header.channel));
        meta = with(meta, "sequence", pmt::from_long(frame.header.sequence));
        auto outcome = with(meta, "good", pmt::from_bool(frame.payload.has_value()));
        if (frame.payload) {
            const auto bytes = pmt::init_u8vector(frame.payload->size(), *frame.payload);
            outcome = with(outcome, "payload", bytes);
            message_port_pub(d_pdu_port, pmt::cons(meta, bytes));
        }
        message_port_pub(d_outcome_port, outcome);
    }

    const std::vector<double> d_frequencies;
    const double d_spacing;
    const int d_decimation, d_slot_samples, d_packet_end;
    const pmt::pmt_t d_outcome_port = pmt::mp("outcome"), d_pdu_port = pmt::mp("pdu");
    std::optional<channelizer> d_channelizer;
    std::vector<std::unique_ptr<demodulator>> d_demodulators;
    int64_t d_taken = 0, d_heard = 0;
};

} // namespace

burst_receiver::sptr burst_receiver::make(const std::vector<double>& frequencies,
                                          double spacing,
                                          int decimation,
                                          int slot_samples,
                                          int packet_end) {
    const auto outside = [](double frequency) { return !(std::abs(frequency) <= 0.5); };
    if (decimation < 1 || !(spacing > 0) || slot_samples < 0 ||
        std::any_of(frequencies.begin(), frequencies.end(), outside))
        throw std::invalid_argument("burst_receiver: the channels must lie in the sampled band");
    return gnuradio::make_block_sptr<burst_receiver_impl>(
        frequencies, spacing, decimation, slot_samples, packet_end);
}

} // namespace gr::osa
