package e2e

import (
	"database/sql"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"memberd/config"
	"memberd/internal/app"
	"memberd/test/expect"
	"memberd/test/rig"
)

// Only the lower bound is tested, which no slow machine can break. The benchmark compares the two distributions.
func TestStepOneIsHeldForMembersAndStrangersAlike(t *testing.T) {
	const hold, holdAsync = 400 * time.Millisecond, 150 * time.Millisecond
	rig.Each(t, func(t *testing.T, r *rig.Rig) {
		r.AddMember("mira")
		r.SMTP.Stop()
		for _, name := range []string{"mira", "nobody", ""} {
			for async, least := range map[string]time.Duration{"false": hold, "true": holdAsync} {
				started := time.Now()
				reply := r.Post(resetPath, "member-username="+name, "notify-async="+async).OK()
				expect.Equal(t, time.Since(started) >= least, true)
				reply.Header.Del("Date")
				expect.Equal(t, fmt.Sprint(reply.Header, reply.Body), "map[Cache-Control:[no-store] Content-Length:[45] "+
					"Content-Type:[application/xml;charset=UTF-8] X-Content-Type-Options:[nosniff]]"+requested)
			}
		}
		r.Admin.Post(resetPath, "member-username=mira").Fails(500, "6001")
		r.Admin.Post(resetPath, "member-username=mira", "notify-async=true").OK()
	}, rig.Set(func(c *config.Config) { c.Reset.ReplyAfter, c.Reset.ReplyAfterAsync = hold, holdAsync }))
}

func TestSendingTheBodyLateDoesNotUseUpTheHold(t *testing.T) {
	t.Parallel()
	const hold, form = 200 * time.Millisecond, "member-username=admin"
	r := rig.Start(t, "", rig.Set(func(c *config.Config) { c.Reset.ReplyAfter = hold }))
	conn := expect.Value(net.Dial("tcp", r.App.Settings.Listen))(t)
	defer conn.Close()
	fmt.Fprintf(conn, "POST %s HTTP/1.0\r\nContent-Length: %d\r\n\r\n", resetPath, len(form))
	time.Sleep(hold * 3 / 2)
	sent := time.Now()
	fmt.Fprint(conn, form)
	expect.Contains(t, string(expect.Value(io.ReadAll(conn))(t)), requested)
	expect.Equal(t, time.Since(sent) >= hold, true)
}

func TestASlowStoreDelaysStrangersAsItDoesMembers(t *testing.T) {
	t.Parallel()
	r := rig.Start(t, "", rig.Set(func(c *config.Config) { c.Reset.Conceal = true }))
	r.AddMember("mira")
	r.AddMember("robot", "api-account=true")
	db := expect.Value(sql.Open("sqlite", app.SQLitePath(r.App.Settings)+"?_pragma=busy_timeout(10000)&_txlock=immediate"))(t)
	defer db.Close()
	for path, ask := range map[string]func(string, ...string) rig.Reply{resetPath: r.Post, "/members/sendactivation": r.Get} {
		for _, name := range []string{"mira", "robot", "nobody"} {
			const slow = 150 * time.Millisecond
			writing, started := expect.Value(db.Begin())(t), time.Now()
			time.AfterFunc(slow, func() { _ = writing.Rollback() })
			ask(path, "member-username="+name, "notify-async=true").OK()
			if took := time.Since(started); took < slow {
				t.Errorf("%s answered for %s after %v, without waiting for the store", path, name, took)
			}
		}
	}
}

// Sign-up's writes differ in number by who is asked for, which only the long hold covers.
func TestSignUpIsHeldWhateverNotifyAsyncSays(t *testing.T) {
	t.Parallel()
	const hold = 200 * time.Millisecond
	r := rig.Start(t, "", withSignUp, rig.Set(func(c *config.Config) { c.Reset.ReplyAfter = hold }))
	for path, ask := range map[string]func(string, ...string) rig.Reply{"/members/register": r.Post, "/members/sendactivation": r.Get} {
		started := time.Now()
		ask(path, "email=nia@example.org", "notify-async=true").OK()
		if took := time.Since(started); took < hold {
			t.Errorf("%s answered after %v", path, took)
		}
	}
}

// A client that closes its sending side cancels the request, and still reads the answer.
func TestHangingUpGetsMembersAndStrangersTheSameAnswer(t *testing.T) {
	rig.Each(t, func(t *testing.T, r *rig.Rig) {
		r.AddMember("mira")
		r.Admin.CreateGroup("acme-staff", "reset-members-only=true")
		for _, route := range []string{"POST /members/register", "GET /members/sendactivation", "POST " + resetPath, "POST /groups/acme-staff" + resetPath} {
			for _, name := range []string{"mira", "nobody"} {
				for range 5 {
					conn := expect.Value(net.Dial("tcp", r.App.Settings.Listen))(t).(*net.TCPConn)
					fmt.Fprintf(conn, "%s?email=%s@example.org HTTP/1.0\r\nContent-Length: 0\r\n\r\n", route, name)
					expect.NoError(t, conn.CloseWrite())
					status, _, _ := strings.Cut(string(expect.Value(io.ReadAll(conn))(t)), "\r\n")
					expect.NoError(t, conn.Close())
					if status != "HTTP/1.0 200 OK" {
						t.Errorf("%s for %s: %s", route, name, status)
						break
					}
				}
			}
		}
	}, withSignUp)
}
