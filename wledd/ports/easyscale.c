/*
 * EasyScale from user space (TPS61165 revision E, 7.4, 7.5 and 9.2.1.2).
 *
 * This thread can be preempted anywhere, so no delay is trusted. Every edge is timestamped on
 * both sides, which bounds each phase from below and above, and a frame counts as sent only if
 * the bounds prove it. Every call returns with the line at a level where it can safely stay,
 * because the caller may then wait a long time for the GIL.
 *
 * No datasheet says that a receiver ever drops half a frame, so none is left behind: a stalled
 * frame is either finished harmlessly or ended by shutdown. docs/easyscale.md has the argument.
 */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <sched.h>
#include <sys/param.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "easyscale_edges.h"

/* The datasheet's limits. */
#define SHORT_MAX (180 * US)
#define LONG_MAX_NS (360 * US)
#define ENTRY_WINDOW (1000 * US)
#define ACK_MAX (512 * US)

/* What we aim for: each minimum with a margin. */
#define SHORT (4 * US)
#define ONE_HIGH (20 * US)
#define ZERO_LOW (60 * US)
#define ENTRY_HIGH (110 * US)
#define ENTRY_LOW (270 * US)
#define SHUTDOWN (2600 * US)

/* A doubtful last bit cannot be kept from the chip, so a 0 there gets more room for a stall. */
#define LAST_ZERO_LOW (160 * US)
/* After a stalled frame the line rests at least this long, which outlasts any ACK. */
#define LEAST_REST (1100 * US)
/* It also rests for longer than the stall took. Beyond this, a shutdown is the quicker way. */
#define LONGEST_PAUSE (100000 * US)
/* The ACK has no minimum length. A later sample that reads high proves nothing. */
#define ACK_SAMPLE_BY (100 * US)

/* A frame on its way. */
struct progress {
    struct es_port *port;
    const struct es_frame *frame;
    struct es_edge edge; /* the latest */
    uint32_t unsent;     /* a mask of the word, as is the next */
    uint32_t doubtful;   /* bits that were out of spec, and may have been read either way */
    int64_t pause_ns;    /* a high so long that a receiver may have dropped the frame, or 0 */
    bool misaddressed;   /* an address bit was sent inverted, and in spec */
};

static bool enter_easyscale(struct es_port *port, struct es_edge *edge)
{
    struct es_edge rise = *edge = drive(port, 1);

    return end_phase(port, edge, ENTRY_HIGH, ENTRY_WINDOW - ENTRY_LOW) &&
           end_phase(port, edge, ENTRY_LOW, ENTRY_WINDOW) &&
           longest(rise, *edge) <= ENTRY_WINDOW;
}

static uint32_t address_mask(const struct es_frame *frame)
{
    return UINT32_C(0xff) << (frame->length - 8);
}

static bool stalled(const struct progress *at)
{
    return at->doubtful || at->pause_ns;
}

/* Whether the frame may be completed, however its doubtful bits were read. */
static bool is_harmless(const struct progress *at)
{
    const struct es_frame *frame = at->frame;
    uint32_t code = frame->word & frame->code_mask, unsure = at->doubtful & ~address_mask(frame);

    if (!stalled(at) || at->misaddressed)
        return true;
    return !(unsure & ~frame->code_mask) && (code & ~unsure) >= frame->lowest_harmless &&
           (code | unsure) <= frame->highest_harmless;
}

/* A 0 must stay low for twice its high, and a slow GPIO controller stretches that high. */
static int64_t zero_low_ns(const struct es_port *port, bool last)
{
    int64_t wanted = MAX(last ? LAST_ZERO_LOW : ZERO_LOW, 4 * (SHORT + 2 * port->cost_ns));

    return MAX(SHORT, MIN(wanted, LONG_MAX_NS - 3 * port->cost_ns - 20 * US));
}

/* Any low that may have run over may have shut the chip down. */
static bool end_low(struct progress *at, int64_t least_ns)
{
    return end_phase(at->port, &at->edge, least_ns, LONG_MAX_NS);
}

/* A high may run over once. After a second pause, receivers could be at any place in a frame. */
static bool end_high(struct progress *at, int64_t least_ns)
{
    struct es_edge rise = at->edge;

    if (!end_phase(at->port, &at->edge, least_ns, at->pause_ns ? LONG_MAX_NS : LONGEST_PAUSE))
        return false;
    if (longest(rise, at->edge) > LONG_MAX_NS)
        at->pause_ns = longest(rise, at->edge);
    return true;
}

/*
 * The fall that begins a shutdown completes the last bit. Where a 0 there would make code 0, the
 * line first stays high for twice the longest low that the chip can have stayed awake through.
 */
static void keep_from_code_0(struct progress *at, struct es_edge fall, uint32_t bit)
{
    int64_t low_ns = MIN(longest(fall, at->edge), SHUTDOWN);

    if (at->edge.level && !at->unsent && (at->frame->word & at->frame->code_mask) == bit)
        sleep_until(at->port, fall.after_ns + 3 * low_ns + SHORT);
}

/* From the fall that began the bit to the one that ends it. Returns whether to go on. */
static bool send_bit(struct progress *at, uint32_t bit)
{
    /* After a stall, what is left of the address is inverted, so that no chip takes the frame. */
    bool inverted = stalled(at) && bit & address_mask(at->frame);
    bool one = !!(at->frame->word & bit) != inverted, in_spec;
    struct es_edge fall = at->edge, rise;
    int64_t low_ns, high_ns;

    at->unsent &= ~bit;
    if (!at->unsent && !is_harmless(at))
        return false;
    if (!end_low(at, one ? SHORT : zero_low_ns(at->port, !at->unsent))) {
        keep_from_code_0(at, fall, bit);
        return false;
    }
    rise = at->edge;
    low_ns = longest(fall, rise);
    if (!end_high(at, one ? MAX(ONE_HIGH, 2 * low_ns + SHORT) : SHORT))
        return false;
    high_ns = longest(rise, at->edge);
    in_spec = one ? low_ns <= SHORT_MAX && high_ns <= LONG_MAX_NS
                  : 2 * high_ns <= shortest(fall, rise);
    if (!in_spec)
        at->doubtful |= bit;
    at->misaddressed |= inverted && in_spec;
    return true;
}

/* From the first fall to the last. Returns false if only a shutdown can mend what happened. */
static bool send_bits(struct progress *at)
{
    const struct es_frame *frame = at->frame;
    /* A chip that has had no frame since entry is soft-starting towards full scale. */
    bool finish = frame->finish && !frame->enter;

    for (int sent = 0; sent < frame->length; sent++) {
        int index = frame->lsb_first ? sent : frame->length - 1 - sent;

        if (sent && sent % frame->run_length == 0 && !(end_low(at, SHORT) && end_high(at, SHORT)))
            return false;
        if (stalled(at) && !finish)
            return false;
        if (!send_bit(at, UINT32_C(1) << index))
            return false;
    }
    return !stalled(at) || (finish && is_harmless(at));
}

static enum es_outcome read_ack(struct es_port *port, struct es_edge fall, struct es_edge release)
{
    int level;
    int64_t sampled_ns;
    bool late;

    /* A line that is still rising would read as an ACK. */
    spin_until(port, release.after_ns + SHORT);
    level = sense(port);
    sampled_ns = port->sampled_ns ? *port->sampled_ns : now_ns(port);
    late = sampled_ns - fall.before_ns > ACK_SAMPLE_BY + 4 * port->cost_ns;
    sleep_until(port, fall.after_ns + ACK_MAX + 10 * SHORT);
    if (sense(port) != 1)
        return ES_STUCK_LOW;
    if (level == 0)
        return ES_SENT;
    return late ? ES_UNCONFIRMED : ES_NO_ACK;
}

static enum es_outcome send_frame(struct es_port *port, const struct es_frame *frame)
{
    struct progress at = {port, frame, .unsent = (UINT32_C(1) << frame->length) - 1};
    struct es_edge last_fall;

    if (!frame->enter) {
        spin_until(port, now_ns(port) + SHORT);
        at.edge = drive(port, 0);
    } else if (!enter_easyscale(port, &at.edge) || !end_phase(port, &at.edge, SHORT, LONG_MAX_NS)) {
        return ES_LOST;
    }
    if (!send_bits(&at))
        return ES_LOST;
    last_fall = at.edge;
    if (!end_low(&at, SHORT))
        return ES_LOST;
    if (!stalled(&at))
        return frame->ack ? read_ack(port, last_fall, at.edge) : ES_SENT;
    /* A receiver that the pause reset took the rest for a new frame. A longer one resets it too. */
    sleep_until(port, at.edge.after_ns + MAX(LEAST_REST, at.pause_ns + at.pause_ns / 4));
    return ES_DROPPED;
}

static void begin(struct es_port *port)
{
    port->error = 0;
    port->edge_count = 0;
}

int es_shut_down(struct es_port *port)
{
    begin(port);
    drive(port, 0);
    sleep_until(port, port->low_since_ns + SHUTDOWN);
    return port->error;
}

/* By system call, since musl's functions of these names always fail. */
static bool set_policy(long policy, int priority)
{
    return !syscall(SYS_sched_setscheduler, 0, policy, &priority);
}

enum es_outcome es_send(struct es_port *port, const struct es_frame *frame)
{
    long policy = syscall(SYS_sched_getscheduler, 0);
    int usual_priority;
    enum es_outcome outcome;

    begin(port);
    if (frame->enter) {
        hold_low(port);
        sleep_until(port, port->low_since_ns + SHUTDOWN + frame->off_ns);
    }
    if (port->error)
        return ES_IO_ERROR;

    port->realtime = port->priority && policy >= 0 &&
                     !syscall(SYS_sched_getparam, 0, &usual_priority) &&
                     set_policy(SCHED_FIFO | (policy & SCHED_RESET_ON_FORK), port->priority);
    outcome = send_frame(port, frame);
    if (port->error || outcome >= ES_LOST)
        hold_low(port);
    if (port->realtime)
        set_policy(policy, usual_priority);
    return port->error ? ES_IO_ERROR : outcome;
}
