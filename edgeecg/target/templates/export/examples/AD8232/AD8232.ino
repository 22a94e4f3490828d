// Heart rate, beats and rhythm from an AD8232, in the serial monitor at 115200 baud.
// Not a medical device: the findings are no diagnosis, and no alarm to rely on.
//
// While electrodes are on a person, nothing that is wired to the board may be plugged into the
// mains: run the laptop on its battery, with no other cables.
//
// For a 32-bit board at 3.3 V. Export with --gain 1365 for a 12-bit ADC, or 341 for a 10-bit one.
#ifdef USE_TINYUSB
#include <Adafruit_TinyUSB.h> // Serial, on Adafruit's nRF52840 boards
#endif
#include <edgeecg_self_test.h>
#include <edgeecg_setup.h>

const int OUTPUT_PIN = A0;
const int LO_PLUS_PIN = 4;
const int LO_MINUS_PIN = 5;
// Boards differ in their default, so ask for the resolution that is nearer to the exported gain.
const int ADC_BITS = EDGEECG_SETUP_NANOVOLTS_PER_COUNT < 1466 ? 12 : 10;

const uint32_t RATE_MILLIHZ = EDGEECG_SETUP_RATE_MILLIHZ;
const uint32_t PERIOD_US = 1000000000u / RATE_MILLIHZ;
const uint32_t PERIOD_REMAINDER = 1000000000u % RATE_MILLIHZ;

static edgeecg_config_t config;
static edgeecg_t ecg;
static uint32_t dueUs, dueRemainder;

static void onEvent(void *, const edgeecg_event_t *event) {
    static const char *const QUALITIES[] = {"good", "noisy", "unusable", "missing"};
    static const char *const VERDICTS[] = {"normal", "signs of AF", "other", "too noisy to judge"};
    static const char *const RHYTHMS[] = {"AF pattern", "VT pattern", "VF pattern", "asystole"};
    if (event->kind == EDGEECG_EVENT_HEART_RATE) {
        Serial.print(event->as.heart_rate_bpm);
        Serial.println(" bpm");
    } else if (event->kind == EDGEECG_EVENT_BEAT) {
        Serial.print("beat ");
        Serial.println("NSVFQ"[event->as.beat.label]);
#if !EDGEECG_HAS(EDGEECG_STAGE_EPISODES) // there are no heart-rate events
        if (event->as.beat.rr_ms && event->as.beat.label != EDGEECG_LABEL_Q) {
            Serial.print(60000 / event->as.beat.rr_ms);
            Serial.println(" bpm");
        }
#endif
    } else if (event->kind == EDGEECG_EVENT_QUALITY) {
        Serial.print("signal ");
        Serial.println(QUALITIES[event->as.quality]);
    } else if (event->kind == EDGEECG_EVENT_VERDICT) { // edgeecg_verdict() gives it at any time
        Serial.print("verdict: ");
        Serial.println(VERDICTS[event->as.verdict.rhythm]);
    } else if (event->kind == EDGEECG_EVENT_EPISODE) {
        const edgeecg_episode_t &episode = event->as.episode;
        if (episode.kind >= EDGEECG_EPISODE_AF && episode.kind <= EDGEECG_EPISODE_ASYSTOLE) {
            Serial.print(RHYTHMS[episode.kind - EDGEECG_EPISODE_AF]);
            Serial.println(episode.ended ? " ended" : " began");
        }
    } else if (event->kind == EDGEECG_EVENT_IDENTITY && event->as.identity.accepted) {
        Serial.print("person ");
        Serial.println(event->as.identity.person);
    }
#ifdef EDGEECG_SETUP_OWN_LABELS // exported with a network of your own
    if (event->kind == EDGEECG_EVENT_ANSWER && event->as.answer.first == 0) {
        const edgeecg_answer_t &answer = event->as.answer;
        const int steps = answer.values[0] - EDGEECG_SETUP_OWN_ZERO_POINT;
        Serial.print("answer ");
        if (answer.label == EDGEECG_NO_LABEL) {
            Serial.println((double)EDGEECG_SETUP_OWN_SCALE * steps);
        } else {
            Serial.println(edgeecg_own_labels[answer.label]);
        }
    }
#endif
}

// Whether the next sample's time has come. If so, moves on to the one after it.
static bool takeTick() {
    if ((int32_t)(micros() - dueUs) < 0) {
        return false;
    }
    dueRemainder += PERIOD_REMAINDER;
    dueUs += PERIOD_US + dueRemainder / RATE_MILLIHZ;
    dueRemainder %= RATE_MILLIHZ;
    return true;
}

void setup() {
    Serial.begin(115200);
    while (!Serial && millis() < 3000) {
    }
#ifndef ESP8266 // it has only 10 bits
    analogReadResolution(ADC_BITS);
#endif
    pinMode(LO_PLUS_PIN, INPUT);
    pinMode(LO_MINUS_PIN, INPUT);
    Serial.println(edgeecg_self_test(&ecg) ? "self-test passed" : "self-test FAILED");

    edgeecg_setup(&config);
    config.on_event = onEvent;
    if (edgeecg_init(&ecg, &config) != EDGEECG_OK) {
        Serial.println("edgeecg_init failed");
    }
    dueUs = (uint32_t)micros();
}

// Arduino has no timer interrupt that works on every board, so this polls. Ticks that pass while
// a network runs are flagged as missing, which keeps time right; the core bridges up to 30 ms.
void loop() {
    size_t ticks = 0;
    while (takeTick()) {
        ticks++;
    }
    if (ticks == 0) {
        return;
    }
    int32_t sample = analogRead(OUTPUT_PIN) - (1 << (ADC_BITS - 1));
    bool leadOff = digitalRead(LO_PLUS_PIN) == HIGH || digitalRead(LO_MINUS_PIN) == HIGH;
    edgeecg_push(&ecg, NULL, ticks - 1, EDGEECG_GAP);
    edgeecg_push(&ecg, &sample, 1, leadOff ? EDGEECG_GAP : 0);
#if EDGEECG_HAS(EDGEECG_STAGE_IDENTITY)
    if (leadOff) {
        edgeecg_forget(&ecg); // the next wearer may be someone else
    }
#endif
}
