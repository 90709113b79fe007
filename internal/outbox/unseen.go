package outbox

import (
	"context"
	"crypto/rand"
	mathrand "math/rand/v2"
	"time"

	"memberd/internal/store/batch"
)

// PostUnseen is Post for an anonymous caller, who must not learn by a stopwatch that there was a mail. It wakes the
// sender a little later, at random, because a process that is delivering answers sooner than one that is asleep.
func (o *Outbox) PostUnseen(ctx context.Context, job Job) error {
	const soonest, spread = 20 * time.Millisecond, 200 * time.Millisecond
	err := o.store.AddJob(ctx, o.Prepare(job, false))
	time.AfterFunc(soonest+mathrand.N(spread), o.nudge)
	return err
}

// Feign stands in for Allow and Post where no mail is due. So a slow or full store delays or fails both cases alike.
func (o *Outbox) Feign() error {
	if o.options.LimitMails {
		if err := o.FeignWrite(); err != nil {
			return err
		}
	}
	return o.FeignWrite()
}

// FeignWrite stands in for one durable write, such as Post's after Allow has refused.
func (o *Outbox) FeignWrite() error {
	_, err := o.feints.Do(struct{}{})
	return err
}

// feint is one write for all who wait. It takes the same lapsed lease each time, so a flood stores nothing more.
func (o *Outbox) feint(calls []*batch.Call[struct{}, struct{}]) {
	_, err := o.store.TakeLease(context.Background(), "feint", rand.Text(), o.now(), time.Unix(0, 0))
	batch.Fail(calls, err)
}
