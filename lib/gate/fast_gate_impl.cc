#include "decision.h"
#include "fast_gate.h"
#include "priority.h"
#include "sensing/slot_meter.h"
#include <atomic>
#include <gnuradio/io_signature.h>

namespace gr::osa {
namespace {

constexpr int longest_batch = 16384;
constexpr int logged_rejections = 10;
// Reports beyond these are not made, which bounds the queue of a detector that has stopped.
constexpr long most_unanswered = 4096;

class fast_gate_impl : public fast_gate {
public:
    fast_gate_impl(const gate_sensing& sensing,
                   const gate_rules& rules,
                   const burst_format& bursts,
                   const usrp_format& usrp)
        : block("fast_gate",
                io_signature::make(1, 1, sizeof(gr_complex)),
                io_signature::make(1, 1, sizeof(gr_complex))),
          d_sensing(sensing), d_rules(rules), d_channels(rules.leaks.size()),
          d_sample_rate(usrp.sample_rate),
          d_meter(sensing.parts,
                  sensing.gaps,
                  sensing.slot_samples,
                  d_sample_rate,
                  rules.live,
                  sensing.slot_samples % sensing.limits.step ? 1 : sensing.limits.step),
          d_look(sensing.look, sensing.limits, rules.live), d_gate(d_channels, rules.mini_slots),
          d_queue(bursts), d_usrp(usrp) {
        message_port_register_out(d_sensed_port);
        handle("thresholds", &fast_gate_impl::on_thresholds);
        handle("schedule", &fast_gate_impl::on_schedule);
        handle("grant", &fast_gate_impl::on_grant);
        handle("pdu", &fast_gate_impl::on_pdu);
        handle("async_msgs", &fast_gate_impl::on_event);
        // The rate sizes the upstream buffer, which must hold the whole turnaround.
        set_relative_rate(1, std::max(sensing.packet_start + 2 * d_meter.longest_frame(), 65536));
        const int longest = d_usrp.zeros() + d_queue.longest_burst();
        set_min_noutput_items(longest);
        set_min_output_buffer(0, 2 * longest + 8192);
        set_tag_propagation_policy(TPP_DONT);
    }

    void prepare(bool live, int64_t first_slot) override { d_meter.prepare(live, first_slot); }
    bool has_priority() const override { return d_has_priority; }
    long stale_slots() const override { return d_stale_slots; }

    bool start() override {
        // What was meant for an earlier run could pass for fresh in this one.
        if (std::exchange(d_has_run, true))
            for (const auto& port : d_ports)
                while (delete_head_nowait(port)) {
                }
        d_meter.restart();
        d_look.restart(d_meter.live());
        d_queue.restart();
        d_usrp.restart();
        d_gate = ranked_gate(d_channels, d_rules.mini_slots);
        d_thresholds.reset();
        d_schedule.reset();
        d_newest_ticket.reset();
        d_last_slot.reset();
        d_phase = phase::sensing;
        d_decision = {};
        d_unanswered = 0;
        d_over = d_was_armed = d_has_priority = false;
        d_stale_slots = 0;
        d_asks_priority = d_rules.real_time;
        return true;
    }

    void forecast(int, gr_vector_int& required) override {
        const int64_t first = nitems_read(0);
        required[0] = d_phase == phase::sensing   ? std::max(d_meter.needed(first), batch(first))
                      : d_phase == phase::looking ? d_look.next_end() - first
                                                  : 0;
    }

    int general_work(int capacity,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        if (d_phase == phase::reporting) {
            report();
            d_phase = phase::sensing;
            return 0;
        }
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        const int64_t first = nitems_read(0), end = d_meter.admit(*this, available[0]);
        if (d_phase == phase::sensing && !d_meter.measure(in)) {
            consume_each(d_meter.consume(true));
            prepare_burst();
            return 0;
        }
        if (std::exchange(d_phase, phase::looking) == phase::sensing) {
            d_look.begin(d_meter.sensed().item);
            // The turnaround stays in the buffer, as it is measured again after the decision.
            consume_each(d_look.next_start() - first);
        }
        if (d_look.hear(in, first, end)) {
            decide(static_cast<gr_complex*>(outputs[0]), capacity);
            // Returning wakes the sink, so the report waits for the next call.
            d_phase = phase::reporting;
            return d_decision.sent ? d_usrp.zeros() + d_decision.length : 0;
        }
        // If samples were lost in the turnaround, so is the mini-slot.
        if (end < first + available[0])
            d_phase = phase::sensing;
        return 0;
    }

private:
    enum class phase { sensing, looking, reporting };

    void handle(const char* name, void (fast_gate_impl::*method)(const pmt::pmt_t&)) {
        message_port_register_in(d_ports.emplace_back(pmt::mp(name)));
        set_msg_handler(d_ports.back(), [=](const pmt::pmt_t& message) {
            try {
                (this->*method)(message);
            } catch (const std::logic_error& error) {
                if (++d_rejected <= logged_rejections)
                    GR_LOG_WARN(d_logger,
                                std::string("message on '") + name + "' dropped: " + error.what());
            }
        });
    }

    // Whatever a message was meant to replace is withdrawn, even if it turns out to be malformed.
    void on_thresholds(const pmt::pmt_t& message) {
        d_unanswered = 0;
        d_thresholds.reset();
        if (const dictionary given(message); given.has("floor"))
            d_thresholds.emplace(given, d_channels);
        // By the time that the detector answers, the source's and the sink's threads have begun.
        if (std::exchange(d_asks_priority, false))
            d_has_priority = run_in_real_time(*this);
    }

    void on_schedule(const pmt::pmt_t& message) {
        d_schedule.reset();
        const dictionary given(message);
        if (given.has("link"))
            d_queue.address_to(given.integer("link"));
        d_schedule.emplace(given, d_channels);
    }

    void on_grant(const pmt::pmt_t& message) {
        const dictionary grant(message);
        d_newest_ticket = grant.integer("slot");
        if (grant.flag("last") && !d_last_slot)
            d_last_slot = d_meter.sensed().slot + d_rules.lifetime_slots;
        if (grant.has("payload"))
            d_queue.push({grant.bytes("payload"), d_newest_ticket});
    }

    void on_pdu(const pmt::pmt_t& pdu) {
        if (!pmt::is_pair(pdu) || !pmt::is_u8vector(pmt::cdr(pdu)))
            throw std::invalid_argument("expected a PDU of bytes");
        d_queue.push({pmt::u8vector_elements(pmt::cdr(pdu)), {}});
    }

    void on_event(const pmt::pmt_t& message) {
        d_usrp.take_event(message, d_sensing.parts[0].window.size());
    }

    //! The rest of a mini-slot is measured at one go, which costs less than a packet at a time.
    //! That is a packet before its end, so as to be done before the next sensing window has come.
    int batch(int64_t first) const {
        const int64_t end = d_meter.sensed().item + d_sensing.slot_samples - d_sensing.limits.step;
        const int64_t wanted = std::min<int64_t>(end - first, longest_batch);
        return wanted > d_sensing.limits.step ? wanted : 0;
    }

    bool is_fresh(int64_t made_after) const {
        const int64_t age = d_meter.sensed().slot - made_after;
        return age > 0 && age <= d_rules.lifetime_slots;
    }

    void prepare_burst() {
        if (!d_schedule || !d_queue.has_packet())
            return;
        if (const auto channel = d_gate.likely_next(*d_schedule))
            d_queue.burst(d_meter.sensed().slot + 1, *channel);
    }

    void decide(gr_complex* out, int capacity) {
        const sensed_slot& sensed = d_meter.sensed();
        const int granted_before = d_decision.granted ? *d_gate.held() : -1;
        d_decision = {};
        flags idle(d_channels), claimed(d_channels);
        if (d_thresholds && is_fresh(d_thresholds->slot())) {
            d_decision.thresholds_slot = d_thresholds->slot();
            idle = d_thresholds->idle(sensed.channels, sensed.gaps, d_look.highest());
            if (d_sensing.packet_part >= 0 && !sensed.listened.empty())
                claimed = d_thresholds->claimed(
                    &sensed.listened[d_sensing.packet_part * d_channels], granted_before);
            if (d_schedule && is_fresh(d_schedule->slot))
                d_decision.schedule_slot = d_schedule->slot;
        }
        const ranked_schedule* schedule = d_decision.schedule_slot ? &*d_schedule : nullptr;
        d_was_armed |= bool(schedule);
        d_stale_slots += d_was_armed && !schedule;
        d_decision.idle = idle;
        d_decision.careful = schedule && (schedule->polite || !schedule->permits.empty());
        d_decision.granted = d_gate.step(sensed.slot, idle, claimed, schedule);
        // A sender's farewells still wait here when it says `last`, and get some time to leave.
        d_over |= d_last_slot && (!d_queue.size() || sensed.slot > *d_last_slot);
        const bool over = d_over || (d_rules.slots && sensed.slot >= d_rules.slots);
        if (!d_decision.granted || over || !d_queue.has_packet())
            return;
        const auto& leaks = d_rules.leaks[*d_gate.held()];
        d_decision.withheld =
            std::any_of(leaks.begin(), leaks.end(), [&](int other) { return !idle[other]; });
        if (!d_decision.withheld)
            release(out, capacity, *d_gate.held());
    }

    void release(gr_complex* out, int capacity, int channel) {
        const sensed_slot& sensed = d_meter.sensed();
        const auto& burst = d_queue.burst(sensed.slot, channel);
        const int start = d_sensing.packet_start - d_usrp.zeros();
        const int length = d_usrp.zeros() + burst.size();
        // Behind a radio, a burst never waits behind another.
        d_decision.late = length > capacity || (d_meter.live() && !sink_is_drained());
        if (!d_decision.late)
            std::copy(burst.begin(), burst.end(), std::fill_n(out, d_usrp.zeros(), 0));
        if (d_meter.live()) {
            const double elapsed = (host_now() - sensed.host_time) * d_sample_rate;
            d_look.note_reaction(elapsed - d_look.end());
            d_decision.turnaround_s = (elapsed - d_look.end()) / d_sample_rate;
            // Without the radio's clock, a burst cannot be given its time.
            d_decision.late |= elapsed > d_sensing.limits.deadline || !sensed.radio_sample;
        }
        if (d_decision.late)
            return;
        const int64_t due = sensed.radio_sample.value_or(sensed.item) + start;
        for (const auto& [key, value] : d_usrp.tags(sensed.slot, channel, due, length))
            add_item_tag(0, nitems_written(0), key, value);
        d_decision.length = burst.size();
        d_decision.sequence = d_queue.sequence();
        d_decision.sent = d_queue.pop();
    }

    bool sink_is_drained() {
        const auto buffer = detail()->output(0);
        const gr::thread::scoped_lock lock(*buffer->mutex());
        return buffer->space_available() == int(buffer->bufsize()) - 1;
    }

    //! As a message: GNU Radio holds up a block that has produced nothing for as long as any reader
    //! of its streams is at work, so a stream to Python would put Python back in the turnaround.
    void report() {
        if (d_unanswered++ >= most_unanswered)
            return;
        const sensed_slot& sensed = d_meter.sensed();
        auto powers = sensed.channels;
        powers.insert(powers.end(), sensed.gaps.begin(), sensed.gaps.end());
        auto message = d_meter.describe();
        d_decision.put_into(message, d_gate);
        d_usrp.put_faults(message);
        put_integer(message, "lifetime", d_rules.lifetime_slots);
        put_flag(message, "last", d_over);
        if (d_newest_ticket) {
            put_integer(message, "newest_ticket", d_newest_ticket);
            put_integer(message, "queued", d_queue.size());
        }
        put(message, "look", pmt::init_f32vector(d_channels, d_look.highest()));
        put_integer(message, "looked_until", d_look.end());
        put(message, "cell_power", pmt::init_f32vector(powers.size(), powers));
        if (const auto& heard = sensed.listened; !heard.empty())
            put(message, "listened", pmt::init_f32vector(heard.size(), heard));
        message_port_pub(d_sensed_port, message);
    }

    const gate_sensing d_sensing;
    const gate_rules d_rules;
    const size_t d_channels;
    const double d_sample_rate;
    const pmt::pmt_t d_sensed_port = pmt::mp("sensed");
    std::vector<pmt::pmt_t> d_ports;
    slot_meter d_meter;
    last_look d_look;
    ranked_gate d_gate;
    burst_queue d_queue;
    usrp_bursts d_usrp;
    std::optional<thresholds> d_thresholds;
    std::optional<ranked_schedule> d_schedule;
    std::optional<int64_t> d_newest_ticket, d_last_slot;
    phase d_phase = phase::sensing;
    decision d_decision;
    bool d_has_run = false, d_was_armed = false, d_over = false, d_asks_priority = false;
    std::atomic<bool> d_has_priority = false;
    std::atomic<long> d_stale_slots = 0;
    long d_rejected = 0, d_unanswered = 0;
};

} // namespace

fast_gate::sptr fast_gate::make(const gate_sensing& sensing,
                                const gate_rules& rules,
                                const burst_format& bursts,
                                const usrp_format& usrp) {
    const look_limits& limits = sensing.limits;
    const int frame = sensing.look.window.size();
    check_bins(sensing.look.channels, frame);
    // The window's last frame is the earliest that is sure to be in the buffer still.
    if (limits.earliest - frame < sensing.parts.at(0).frame_starts.back() || limits.step < 1 ||
        limits.deadline < limits.earliest || limits.deadline > sensing.packet_start)
        throw std::invalid_argument("fast_gate: the last look must lie before the packet");
    return gnuradio::make_block_sptr<fast_gate_impl>(sensing, rules, bursts, usrp);
}

} // namespace gr::osa
