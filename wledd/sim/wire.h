/* A simulated GPIO line. cffi reads this file too, so it has no directives. */

struct wire_edge {
    int64_t time_ns;
    int level;
};

struct wire {
    void *owner;
    int level;
    int error;    /* an errno for every call, or 0 */
    int buffered; /* Python is too slow to hear each EasyScale edge as it happens */
    int bell;     /* an eventfd, rung when buffered edges pile up */

    /* One edge in `stall_one_in` is held up, before or after it, as preemption would. */
    uint32_t stall_one_in;
    int64_t stall_min_ns;
    int64_t stall_max_ns;
    uint64_t random;
    uint64_t stalls;
    /* And so is the edge with this number, counted from 1, by stall_max_ns. */
    uint32_t stall_edge;
    int stall_after;

    /* A write lands up to this much later, together with those made meanwhile, as over PCIe. */
    int64_t posted_ns;
    int64_t lands_ns;
    int64_t sampled_ns; /* when the model was last asked for the level */
    int just_written;

    /* Two threads share these. They wrap round: ARMv6 has no 64-bit atomics. */
    uint32_t made;
    uint32_t taken;
    struct wire_edge edges[8192];
};

int wire_drive(void *context, int level);
int wire_sense(void *context);
/* Copies out the oldest edges that the model has not seen, and returns how many. */
int wire_take(struct wire *wire, struct wire_edge *edges, int most);
