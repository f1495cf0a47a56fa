import type { ComponentChildren } from 'preact';
import { useEffect } from 'preact/hooks';
import { session } from '../data/api.js';
import type { Resource } from '../data/resource.js';
import { Icon, type IconName } from './icon.js';

interface PageProps {
  title: string;
  /** The way here. */
  trail?: [label: string, href: string][];
  badges?: ComponentChildren;
  about?: ComponentChildren;
  actions?: ComponentChildren;
  children: ComponentChildren;
}

export function Page({ title, trail, badges, about, actions, children }: PageProps) {
  useEffect(() => {
    document.title = [title, session.value?.title, 'Millrace'].filter(Boolean).join(' · ');
  }, [title]);
  return (
    <>
      <header class="page-head">
        <div>
          {trail && (
            <nav class="trail" aria-label="Breadcrumb">
              {trail.map(([label, href]) => (
                <a key={href} href={href}>
                  {label}
                  <Icon name="right" />
                </a>
              ))}
            </nav>
          )}
          <div class="row">
            <h1>{title}</h1>
            {badges}
          </div>
          {about && <div class="about">{about}</div>}
        </div>
        {actions && <div class="row">{actions}</div>}
      </header>
      {children}
    </>
  );
}

interface CardProps {
  title?: ComponentChildren;
  actions?: ComponentChildren;
  children: ComponentChildren;
}

export function Card({ title, actions, children }: CardProps) {
  return (
    <section class="card">
      {title && (
        <header>
          <h2>{title}</h2>
          {actions && <div class="row">{actions}</div>}
        </header>
      )}
      {children}
    </section>
  );
}

export function Empty({ icon, title, children }: { icon: IconName; title: string; children?: ComponentChildren }) {
  return (
    <div class="empty">
      <Icon name={icon} />
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

export function Notice({ kind = '', icon = 'alert', children }: NoticeProps) {
  return (
    <div class={`notice ${kind}`}>
      <Icon name={icon} />
      <div>{children}</div>
    </div>
  );
}

interface NoticeProps {
  kind?: 'warning' | 'failure' | '';
  icon?: IconName;
  children: ComponentChildren;
}

export function Loading() {
  return <div class="loading" role="progressbar" aria-label="Loading" />;
}

/** Shows a resource once it is there, or why it is not. */
export function Loaded<Value>({ of, children }: { of: Resource<Value>; children(data: Value): ComponentChildren }) {
  if (of.data !== undefined) return <>{children(of.data)}</>;
  if (!of.error) return <Loading />;
  return (
    <Empty icon="alert" title="This could not be loaded">
      {of.error.message}
    </Empty>
  );
}

/** Names and values. Those with no value are left out. */
export function Facts({ facts }: { facts: Record<string, ComponentChildren> }) {
  const given = Object.entries(facts).filter(([, value]) => value || value === 0);
  return (
    <dl class="facts">
      {given.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
