// The block: a channelizer, a demodulator for each channel, and their frames as messages.
#include "channelizer.h"
#include "demodulator.h"
#include <gnuradio/io_signature.h>
#include <gnuradio/osa/burst_receiver.h>
#include <utility>

namespace gr::osa {
namespace {

constexpr int blocks_after = 2;

pmt::pmt_t with(const pmt::pmt_t& dict, const char* key, const pmt::pmt_t& value) {
    return pmt::dict_add(dict, pmt::mp(key), value);
}

class burst_receiver_impl : public burst_receiver {
public:
    burst_receiver_impl(const std::vector<double>& frequencies,
                        double spacing,
                        int decimation,
                        int slot_samples,
                        int packet_end,
                        uint32_t link,
                        modem_kind modem)
        : sync_block("burst_receiver",
                     io_signature::make(1, 1, sizeof(gr_complex)),
                     io_signature::make(0, 0, 0)),
          d_frequencies(frequencies), d_spacing(spacing), d_decimation(decimation),
          d_slot_samples(slot_samples), d_packet_end(packet_end),
          d_heard_port(pmt::mp(slot_samples ? "outcome" : "heard")), d_modem(modem), d_link(link) {
        message_port_register_in(pmt::mp("link"));
        set_msg_handler(pmt::mp("link"), [this](const pmt::pmt_t& message) { on_link(message); });
        message_port_register_out(d_stranger_port);
        message_port_register_out(d_outcome_port);
        message_port_register_out(d_pdu_port);
        message_port_register_out(pmt::mp("heard"));
    }

    void prepare(int slot_samples, int64_t first_slot) override {
        d_slot_samples = slot_samples;
        d_first_slot = first_slot;
    }

    bool start() override {
        d_channelizer.emplace(d_frequencies, d_spacing, d_decimation);
        d_demodulators.clear();
        d_flat_blocks.assign(d_frequencies.size(), 0);
        const auto make =
            d_modem == modem_kind::coded ? make_coded_demodulator : make_plain_demodulator;
        for (size_t channel = 0; channel < d_frequencies.size(); ++channel)
            d_demodulators.push_back(make(channel, d_channelizer->cutoff()));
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
    void on_link(const pmt::pmt_t& message) {
        const auto link = pmt::is_dict(message)
                              ? pmt::dict_ref(message, pmt::mp("link"), pmt::PMT_NIL)
                              : pmt::PMT_NIL;
        if (pmt::is_integer(link) && pmt::to_long(link) >= 0 &&
            pmt::to_long(link) <= long(max_link_id))
            d_link = pmt::to_long(link);
        else
            GR_LOG_WARN(d_logger, "message on 'link' dropped: it names no link");
    }

    //! From Es/N0 to the SNR in one channel, which is wider than the symbol rate.
    double snr_db(const received_frame& frame) const {
        const double ratio = frame.snr / (4 * d_decimation * d_spacing);
        return std::isfinite(ratio) && ratio > 0 ? 10 * std::log10(ratio) : 0;
    }

    //! The search is most of the receiver's work, so it is spared the stretches of plain noise,
    //! but for a block before anything else and two after.
    void receive_channel(size_t channel) {
        demodulator& modem = *d_demodulators[channel];
        const auto feed = [&](bool before) {
            for (auto& frame :
                 modem.feed(d_channelizer->channel(channel, before), channelizer::hop, d_link))
                publish(frame);
        };
        int& flat_blocks = d_flat_blocks[channel];
        if (modem.can_skip_noise() && d_channelizer->is_flat(channel)) {
            flat_blocks = std::min(flat_blocks + 1, blocks_after + 1);
            if (flat_blocks > blocks_after)
                return;
        } else if (std::exchange(flat_blocks, 0) > blocks_after) {
            feed(true);
        }
        feed(false);
    }

    void receive_block() {
        d_channelizer->advance();
        for (size_t channel = 0; channel < d_demodulators.size(); ++channel)
            receive_channel(channel);
        const int64_t filter_delay = (4 * latency_symbols - channelizer::hop) * d_decimation;
        while (d_slot_samples && d_heard * d_slot_samples + d_packet_end + filter_delay <= d_taken)
            message_port_pub(
                d_heard_port,
                with(pmt::make_dict(), "heard", pmt::from_long(d_first_slot + d_heard++)));
    }

    void publish(const received_frame& frame) {
        auto meta = with(pmt::make_dict(), "channel", pmt::from_long(frame.header.channel));
        meta = with(meta, "link", pmt::from_long(frame.header.link));
        meta = with(meta, "snr_db", pmt::from_double(snr_db(frame)));
        if (frame.header.link != d_link) {
            if (d_slot_samples)
                meta = with(meta, "during", pmt::from_long(d_first_slot + d_heard));
            message_port_pub(d_stranger_port, with(meta, "stranger", pmt::PMT_T));
            return;
        }
        meta = with(meta, "slot", pmt::from_long(frame.header.slot));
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
    const int d_decimation;
    int d_slot_samples;
    const int d_packet_end;
    const pmt::pmt_t d_heard_port;
    const modem_kind d_modem;
    uint32_t d_link;
    const pmt::pmt_t d_outcome_port = pmt::mp("outcome");
    const pmt::pmt_t d_pdu_port = pmt::mp("pdu");
    const pmt::pmt_t d_stranger_port = pmt::mp("stranger");
    std::optional<channelizer> d_channelizer;
    std::vector<std::unique_ptr<demodulator>> d_demodulators;
    // For each channel, how many blocks in a row have been plain noise.
    std::vector<int> d_flat_blocks;
    int64_t d_taken = 0, d_heard = 0, d_first_slot = 0;
};

} // namespace

burst_receiver::sptr burst_receiver::make(const std::vector<double>& frequencies,
                                          double spacing,
                                          int decimation,
                                          int slot_samples,
                                          int packet_end) {
    return make(frequencies, spacing, decimation, slot_samples, packet_end, 0, modem_kind::plain);
}

burst_receiver::sptr burst_receiver::make(const std::vector<double>& frequencies,
                                          double spacing,
                                          int decimation,
                                          int slot_samples,
                                          int packet_end,
                                          uint32_t link,
                                          modem_kind modem) {
    if (link > max_link_id)
        throw std::invalid_argument("burst_receiver: the link is too large for a frame");
    const auto outside = [](double frequency) { return !(std::abs(frequency) <= 0.5); };
    if (decimation < 1 || !(spacing > 0) || slot_samples < 0 ||
        std::any_of(frequencies.begin(), frequencies.end(), outside))
        throw std::invalid_argument("burst_receiver: the channels must lie in the sampled band");
    return gnuradio::make_block_sptr<burst_receiver_impl>(
        frequencies, spacing, decimation, slot_samples, packet_end, link, modem);
}

} // namespace gr::osa
