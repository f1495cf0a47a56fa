export type { ScheduleOptions } from '@millrace/core/internal';
export type { GroupInfo, GroupPage, GroupTypeInfo } from '../groups/groups.js';
export type { ScheduleInfo, ScheduleRun } from './info.js';
export type { SchedulePage, Schedules } from './schedules.js';
