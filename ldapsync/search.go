package ldapsync

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

// A group is as large as all its members' names, so fewer make a page.
const peoplePerPage, groupsPerPage = 500, 100

var errNoEntry = errors.New("no such entry")

// values ignores the case of the name, as LDAP does and the library's plain getters do not.
func values(entry *ldap.Entry, name string) []string { return entry.GetEqualFoldAttributeValues(name) }

func value(entry *ldap.Entry, name string) string { return entry.GetEqualFoldAttributeValue(name) }

func (s *session) search(base string, scope int, filter string, attributes []string, controls ...ldap.Control) (*ldap.SearchResult, error) {
	result, err := s.Search(ldap.NewSearchRequest(base, scope, ldap.NeverDerefAliases, 0, 0, false, filter, attributes, controls))
	entries := s.sieve.take()
	if ldap.IsErrorWithCode(err, ldap.ErrorNetwork) {
		s.close() // after a timeout, late entries would be mixed with those of the next search
	}
	if err != nil {
		return nil, err // the entries that came with it are not the whole answer
	}
	result.Entries = append(entries, result.Entries...)
	s.referrals += len(result.Referrals) // never followed: that would send our password to a host that someone else names
	return result, nil
}

// one returns the only match, or errNoEntry.
func (s *session) one(base string, scope int, filter string, attributes []string) (*ldap.Entry, error) {
	result, err := s.search(base, scope, filter, attributes)
	switch {
	case err != nil:
		return nil, err
	case len(result.Entries) == 0:
		return nil, errNoEntry
	case len(result.Entries) > 1:
		return nil, fmt.Errorf("both %q and %q match", result.Entries[0].DN, result.Entries[1].DN)
	}
	return result.Entries[0], nil
}

// pages hands over one page at a time, so that a large directory is never in memory as the library holds it.
// It stops early if visit returns false.
func (s *session) pages(base, filter string, attributes []string, size uint32, visit func([]*ldap.Entry) bool) error {
	started := map[string]bool{} // the first DN of each page, since a cookie may rightly stay the same
	for page, cookie := 1, []byte(nil); ; page++ {
		result, err := s.search(base, ldap.ScopeWholeSubtree, filter, attributes, &ldap.ControlPaging{PagingSize: size, Cookie: cookie})
		if err != nil {
			return &setback{fmt.Sprintf("read page %d of %s under %s", page, filter, base), searchRemedy(err), err}
		}
		paging, paged := ldap.FindControl(result.Controls, ldap.ControlTypePaging).(*ldap.ControlPaging)
		if !paged && page > 1 {
			return fmt.Errorf("the server stopped paging at page %d of %s", page, filter)
		}
		if len(result.Entries) > 0 {
			if started[result.Entries[0].DN] {
				return fmt.Errorf("the server repeats itself at page %d of %s", page, filter)
			}
			started[result.Entries[0].DN] = true
		}
		if !visit(result.Entries) || !paged || len(paging.Cookie) == 0 {
			return nil
		}
		cookie = paging.Cookie
	}
}

func searchRemedy(err error) string {
	switch {
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultNoSuchObject, ldap.LDAPResultInvalidDNSyntax, ldap.LDAPResultReferral):
		return "Check ldap.base_dn, ldap.user_base and ldap.group_base, and that the bind account may search there"
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultSizeLimitExceeded, ldap.LDAPResultAdminLimitExceeded):
		return "Let the bind account page through all entries; in OpenLDAP, give it size.prtotal=unlimited"
	case ldap.IsErrorWithCode(err, ldap.ErrorFilterCompile):
		return "Mend ldap.user_filter or ldap.group_filter"
	}
	return "Check the server and the network, or raise ldap.timeout"
}

// valueRange returns the part of an attribute that Active Directory sent as name;range=FROM-TO,
// and where the next part starts, or 0 after the last.
func valueRange(entry *ldap.Entry, name string, from int) (part []string, next int, ranged bool, err error) {
	for _, attribute := range entry.Attributes {
		bounds, found := strings.CutPrefix(strings.ToLower(attribute.Name), strings.ToLower(name)+";range=")
		if !found {
			continue
		}
		low, high, _ := strings.Cut(bounds, "-")
		last, _ := strconv.Atoi(high)
		if low != strconv.Itoa(from) || high != "*" && (len(attribute.Values) == 0 || last != from+len(attribute.Values)-1) {
			return nil, 0, true, fmt.Errorf("%q sent %d values as %s, when the next was number %d", entry.DN, len(attribute.Values), attribute.Name, from)
		}
		if high == "*" {
			return attribute.Values, 0, true, nil
		}
		return attribute.Values, last + 1, true, nil
	}
	return nil, 0, false, nil
}

// remainingValues follows the ranges to the last. An unfinished one is an error, never a smaller group.
func (s *session) remainingValues(dn, name string, next int) (all []string, err error) {
	for next > 0 {
		entry, err := s.one(dn, ldap.ScopeBaseObject, "(objectClass=*)", []string{fmt.Sprintf("%s;range=%d-*", name, next)})
		if err != nil {
			return nil, fmt.Errorf("read the members of %q from number %d: %w", dn, next, err)
		}
		part, after, ranged, err := valueRange(entry, name, next)
		if err == nil && !ranged {
			err = fmt.Errorf("the members of %q break off at number %d", dn, next)
		}
		if err != nil {
			return nil, err
		}
		all, next = append(all, part...), after
	}
	return all, nil
}
