/* The EasyScale transmitter's interface. cffi reads this file too, so it has no directives. */

enum es_outcome {
    ES_SENT,        /* proven in spec, and acknowledged if that was asked; the line is high */
    ES_DROPPED,     /* abandoned before it could complete: the chip is as it was; line high */
    ES_UNCONFIRMED, /* proven in spec, but the ACK was sampled too late to tell; line high */
    ES_LOST,        /* the chip's mode or step is unknown; the line is low */
    ES_NO_ACK,      /* proven in spec and not acknowledged; the line is low */
    ES_STUCK_LOW,   /* the released line did not rise; it is driven low */
    ES_IO_ERROR     /* see `error`; the line's level is unknown */
};

/* The edge happened somewhere between the two timestamps. */
struct es_edge {
    int64_t before_ns;
    int64_t after_ns;
    int level;
};

struct es_port {
    /* Both return a negative errno on failure; sense otherwise returns the level. */
    int (*drive)(void *context, int level);
    int (*sense)(void *context);
    void *context;
    int priority; /* the SCHED_FIFO priority to ask for during a frame, or 0 */

    int64_t low_since_ns; /* 0 unless the line is being held low */
    int64_t ready_ns;     /* no frame starts earlier */
    int64_t cost_ns;      /* a running median of what one edge takes */

    /* What the last call did. */
    int error;
    int realtime;
    int falls; /* since the frame began */
    int edge_count;
    struct es_edge edges[48];
};

/* For a GPIO v2 request of one line; the context is its descriptor. */
int es_gpio_drive(void *context, int level);
int es_gpio_sense(void *context);

/* One attempt at one frame, after shutdown and mode entry if `enter`. */
enum es_outcome es_send(struct es_port *port, int address, int data, int enter);

/* Hold the line low until the chip has shut down. Returns 0 or an errno. */
int es_shut_down(struct es_port *port);
